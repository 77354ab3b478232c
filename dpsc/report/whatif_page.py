"""The page and the picture file of a what-if."""

import io
from collections.abc import Sequence

from dpsc.report.embedding import picture_of, save_picture
from dpsc.report.pictures.runs import draw_runs, size_of
from dpsc.report.rendering import filled
from dpsc.report.runs import Runs
from dpsc.support.layout import Block, Grid
from dpsc.support.wording import Wording


def page(title: str, blocks: Sequence[Block], runs: Runs, words: Wording, **texts: str) -> str:
    """`texts` are the generator, the notice and the credit."""
    description = f"Each firm's {words.gain} over standing alone, by {runs.subject}"
    picture = picture_of(lambda ax: draw_runs(ax, runs, words), *size_of(runs), description)
    lead = [] if isinstance(blocks[0], Grid) else blocks[0]
    return filled("whatif", title=title, lead=lead, blocks=blocks[bool(lead) :], picture=picture, scripts=(), **texts)


def picture_bytes(runs: Runs, words: Wording, ending: str, generator: str) -> bytes:
    """A PNG or SVG file. It starts with the mark by which a later run knows that it may replace the file."""
    file, mark = io.BytesIO(), f'"generator": "{generator}"'
    metadata = {"Software": mark} if ending == ".png" else {"Date": None}
    save_picture(lambda ax: draw_runs(ax, runs, words), *size_of(runs), file, ending[1:], metadata)
    return file.getvalue() if ending == ".png" else file.getvalue().replace(b"?>", f"?><!-- {mark} -->".encode(), 1)
