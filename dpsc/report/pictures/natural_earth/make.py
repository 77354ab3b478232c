"""Make outlines.npz from Natural Earth's shapefiles: python make.py FOLDER

Each layer is two arrays. One has the number of points in each of its lines. The other has the steps from point to
point, in hundredths of a degree of longitude and latitude, since steps compress far better than positions.
"""

import sys
from collections import Counter
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np

Line = list[tuple[int, int]]
SHAPEFILES = {
    "land": "ne_50m_land",
    "lakes": "ne_50m_lakes",
    "borders": "ne_50m_admin_0_boundary_lines_land",
    "states": "ne_50m_admin_1_states_provinces_lakes",
}


def read_lines(path: Path) -> list[Line]:
    """Every line or ring of a shapefile."""
    import shapefile

    lines = []
    for shape in shapefile.Reader(path).shapes():
        points = [(round(100 * x), round(100 * y)) for x, y in shape.points]
        for start, end in pairwise([*shape.parts, len(points)]):
            lines.append([point for point, _ in groupby(points[start:end])])
    return [line for line in lines if len(line) > 1]


def shared_edges(rings: list[Line]) -> list[Line]:
    """The stretches where two states meet, each once. The rest of a state's outline is a coast or a border."""
    counts, seen, lines = Counter(frozenset(edge) for ring in rings for edge in pairwise(ring)), set(), []
    for ring in rings:
        line: Line = []
        for edge in pairwise(ring):
            if counts[frozenset(edge)] > 1 and frozenset(edge) not in seen:
                seen.add(frozenset(edge))
                if not line or line[-1] != edge[0]:
                    line = [edge[0]]
                    lines.append(line)
                line.append(edge[1])
    return lines


def main(folder: Path) -> None:
    """Write the file beside this script."""
    arrays: dict[str, Any] = {}
    for layer, name in SHAPEFILES.items():
        lines = read_lines(next(folder.rglob(f"{name}.shp")))
        lines = shared_edges(lines) if layer == "states" else lines
        arrays[f"{layer}_sizes"] = np.array([len(line) for line in lines], dtype=np.int32)
        arrays[f"{layer}_steps"] = np.diff(np.vstack(lines), axis=0, prepend=0).T.astype(np.int32, order="C")
    np.savez_compressed(Path(__file__).with_name("outlines.npz"), **arrays)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
