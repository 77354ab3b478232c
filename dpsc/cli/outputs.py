"""What a command prints and writes of a result."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from dpsc.cli.console import say
from dpsc.support import signals
from dpsc.support.errors import InputError

if TYPE_CHECKING:
    from dpsc import Game, Result


def check_out(path: Path, source: str, cache: Path | None, force: bool) -> None:
    from dpsc.report.exports import check_result_target, overwrites
    from dpsc.support.output import as_path

    path = as_path(path)
    # On some systems, names that differ only in case are one file.
    same_name = cache and str(path.resolve()).casefold() == str(as_path(cache).resolve()).casefold()
    if cache and (same_name or overwrites(path, as_path(cache)) or as_path(cache).resolve() in path.resolve().parents):
        raise InputError(f"--out {path} would overwrite the cache. Give each its own path.")
    check_result_target(path, as_path(source) if as_path(source).exists() else None, force)


def check_firm_folder(game: "Game", folder: Path, secrets: list[Path], force: bool) -> None:
    from dpsc.api.recording import check_firm_reports
    from dpsc.support.output import as_path

    place = as_path(folder).resolve()
    for path in secrets:
        if as_path(path).resolve().is_relative_to(place) or place.is_relative_to(as_path(path).resolve()):
            raise InputError(f"{path} holds every firm's figures, and must be kept apart from {folder}. Move one.")
    check_firm_reports(game, folder, force)


@contextmanager
def owing(paths: list[Path]) -> Iterator[Callable[[Path], None]]:
    """If the block ends early, name the paths that are still unwritten: what is there could pass for the answer."""
    from dpsc.support.output import as_path

    def earlier(path: Path) -> str:
        place = as_path(path)
        if place.is_file():
            return " The file there is from an earlier run."
        if any(place.glob("*")):
            return " The folder still holds the earlier run's files: do not send them as this run's."
        return ""

    def written(path: Path) -> None:
        del signals.last_words[0]  # they are written in order
        say(sys.stderr, f"Wrote {path}")

    remains = [earlier(path) for path in paths]
    signals.last_words[:] = [f"Stopped: {path} was not written.{left}" for path, left in zip(paths, remains)]
    try:
        yield written
    except BaseException as error:
        # An error speaks for itself, unless there is something that could be mistaken.
        if signals.last_words and (isinstance(error, KeyboardInterrupt) or any(remains[-len(signals.last_words) :])):
            say(signals.true_stderr(), *signals.last_words)
        raise
    finally:
        signals.last_words.clear()


def print_answer(result: "Result", questions: list[list[str]], as_json: bool) -> None:
    from dpsc.report.exports import plain
    from dpsc.support.budget import limited

    # What is left of the budget goes on the questions. After that they are answered from the plans in hand.
    seconds = result.options["budget"]
    with limited(seconds and seconds - result.stats["seconds"]):
        answers = [result.explain(firms if len(firms) > 1 else firms[0]) for firms in questions]
    if as_json:
        explanations = [plain(answer.to_dict()) for answer in answers]
        say(sys.stdout, json.dumps(result.to_dict() | {"explanations": explanations}, indent=1, allow_nan=False))
    else:
        say(sys.stdout, "\n\n".join(map(str, [result, *answers])))
