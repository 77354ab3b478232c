"""Sentences and tables of ready-made text, laid out for a terminal or as HTML."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from dpsc.support.advice import in_notebook, in_python
from dpsc.support.formatting import evened


@dataclass(frozen=True)
class Grid:
    """The first row is the header. The first `names` columns are set left, and the figures right."""

    rows: Sequence[Sequence[str]]
    names: int = 1

    def evened(self) -> "Grid":
        """The same, with one number of decimals down each column of figures."""
        header, *body = self.rows
        columns = [column if at < self.names else evened(column) for at, column in enumerate(zip(*body))]
        return Grid([header, *map(list, zip(*columns))], self.names)


Block = Grid | Sequence[str]


def as_text(blocks: Sequence[Block]) -> str:
    text = "\n\n".join("\n".join(_lines(block) if isinstance(block, Grid) else block) for block in blocks if block)
    return in_python(text) if in_notebook() else text


def _lines(grid: Grid) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*grid.rows)]
    sides = "<" * grid.names + ">" * len(widths)
    return ["  ".join(f"{c:{side}{w}}" for c, side, w in zip(row, sides, widths)).rstrip() for row in grid.rows]


def as_html(blocks: Sequence[Block]) -> str:
    """The classes keep a notebook from reading $ in a name as mathematics."""
    parts = [
        _table(block) if isinstance(block, Grid) else f"<p>{'<br>'.join(escape(in_python(line)) for line in block)}</p>"
        for block in blocks
        if block
    ]
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *parts, "</div>"])


def _table(grid: Grid) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        sides = ["left"] * grid.names + ["right"] * len(cells)
        return "".join(f'<{tag} style="text-align:{s}">{escape(cell)}</{tag}>' for cell, s in zip(cells, sides))

    body = "".join(f"<tr>{row(cells, 'td')}</tr>" for cells in grid.rows[1:])
    return f"<table><thead><tr>{row(grid.rows[0], 'th')}</tr></thead><tbody>{body}</tbody></table>"
