"""What is sent to another process: the work that its tasks share, with the user's additions to dpsc."""

import os
import uuid
from dataclasses import dataclass
from typing import Any

from dpsc.coalition.costs import COST_LINES
from dpsc.game.rules import RULES

# A user may add to these at any time, and a worker has only what `import dpsc` puts in them. Added columns
# travel with their network.
OPEN_TABLES: tuple[dict[str, Any], ...] = (COST_LINES, RULES)
_IMPORT = uuid.uuid4().hex


@dataclass(frozen=True, eq=False)
class Parcel:
    """It may hold lambdas and closures, which plain pickle cannot send."""

    content: Any

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return _unpacked, (_process(), cloudpickle.dumps(OPEN_TABLES), cloudpickle.dumps(self.content))


def _unpacked(sender: tuple[str, int], tables: bytes, content: bytes) -> Parcel:
    import cloudpickle

    if sender != _process():
        for table, sent in zip(OPEN_TABLES, cloudpickle.loads(tables)):
            for name in table.keys() - sent.keys():
                del table[name]
            table.update(sent)
    return Parcel(cloudpickle.loads(content))


def _process() -> tuple[str, int]:
    return _IMPORT, os.getpid()
