"""What is sent to another process, or pickled, when it may hold the user's own functions."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Parcel:
    """It may hold lambdas and closures, which plain pickle cannot send."""

    content: Any

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return _unpacked, (cloudpickle.dumps(self.content),)


def _unpacked(content: bytes) -> Parcel:
    import cloudpickle

    return Parcel(cloudpickle.loads(content))
