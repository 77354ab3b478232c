"""What a command prints and writes of a result. This loads the library, so a command imports it only when it runs."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from dpsc.api.game import Game
from dpsc.api.recording import write_firm_reports
from dpsc.api.result import Result
from dpsc.cli.console import say
from dpsc.report.exports import check_result_target, overwrites, plain
from dpsc.report.handout import check_folder
from dpsc.saving.archive import check_target
from dpsc.support import budget, signals
from dpsc.support.errors import InputError
from dpsc.support.output import as_path


@dataclass(frozen=True)
class Outputs:
    """The files and folders that a command was asked to write."""

    out: list[Path]
    firm_reports: Path | None
    save: Path | None
    force: bool
    audiences: tuple[str, str] = ("broker", "firm")  # of `out`, and of `firm_reports`

    @property
    def paths(self) -> list[Path]:
        """In the order of writing. The saved result comes first, since all the rest can be written from it."""
        return [path for path in (self.save, *self.out, self.firm_reports) if path]

    def check(self, game: Game, source: Path | str | list[str], kept: Mapping[str, Path | None]) -> None:
        """Refuse a bad path before any time is spent. Not even --force overwrites the files that are `kept`."""
        files = [file for file in map(as_path, source if isinstance(source, list) else [source]) if file.exists()]

        def read(path: Path) -> Path | None:
            return next((file for file in files if overwrites(as_path(path), file)), None)

        if self.save:
            keep_apart("--save", as_path(self.save), kept)
            check_target(as_path(self.save), read(self.save), self.force)
        for path in map(as_path, self.out):
            keep_apart("--out", path, {**kept, "the file of --save": self.save})
            check_result_target(path, read(path), self.force, self.audiences[0])
        if folder := self.firm_reports:
            place = as_path(folder).resolve()
            for path in filter(None, [*self.paths[:-1], *kept.values()]):
                if (other := as_path(path).resolve()).is_relative_to(place) or place.is_relative_to(other):
                    raise InputError(
                        f"{path} holds every firm's figures, and must be kept apart from {folder}. Move one."
                    )
            for file in files if files and game.network else [None]:
                check_folder(folder, game.firms, file, self.force, self.audiences[1])

    @contextmanager
    def owed(self) -> Iterator[None]:
        """If the block ends early, name the paths that are still unwritten: what is there could pass for the answer."""
        remains = [_remains(as_path(path)) for path in self.paths]
        signals.last_words[:] = [f"Stopped: {path} was not written.{left}" for path, left in zip(self.paths, remains)]
        try:
            yield
        except BaseException as error:
            # An error speaks for itself, unless there is something that could be mistaken.
            unwritten = len(signals.last_words)
            if unwritten and (isinstance(error, KeyboardInterrupt) or any(remains[-unwritten:])):
                say(signals.true_stderr(), *signals.last_words)
            raise
        finally:
            signals.last_words.clear()

    def write(self, result: Result) -> None:
        """Call it inside `owed`."""
        for path in self.paths:
            if path is self.firm_reports:
                write_firm_reports(result, path, self.force)
            else:
                (result.save if path is self.save else result.write)(path, force=self.force)
            self.wrote(path)

    def wrote(self, path: Path) -> None:
        """The first of the paths that were still owed is now written."""
        del signals.last_words[0]
        say(sys.stderr, f"Wrote {path}")


def keep_apart(flag: str, path: Path, kept: Mapping[str, Path | None]) -> None:
    for name, file in ((name, as_path(file).resolve()) for name, file in kept.items() if file):
        # On some systems, names that differ only in case are one file.
        same_name = str(path.resolve()).casefold() == str(file).casefold()
        if same_name or overwrites(path, file) or file in path.resolve().parents:
            raise InputError(f"{flag} {path} would overwrite {name}. Give each its own path.")


def _remains(place: Path) -> str:
    if place.is_file():
        return " The file there is from an earlier run."
    if any(place.glob("*")):
        return " The folder still holds the earlier run's files: do not send them as this run's."
    return ""


def print_answer(result: Result, questions: list[list[str]], as_json: bool, seconds: float | None = None) -> None:
    """The questions may take these `seconds`. After that they are answered from the plans in hand."""
    with budget.limited(seconds):
        answers = [result.explain(firms if len(firms) > 1 else firms[0]) for firms in questions]
    if as_json:
        explanations = [plain(answer.to_dict()) for answer in answers]
        say(sys.stdout, json.dumps(result.to_dict() | {"explanations": explanations}, indent=1, allow_nan=False))
    else:
        say(sys.stdout, "\n\n".join(map(str, [result, *answers])))
