"""Means with 95 % intervals. The runs on one map share its sites and prices, so the map is the unit of sampling."""

import math

import numpy as np
import pandas as pd


def t_quantile(freedom: int) -> float:
    """The value that Student's t exceeds, in either direction, with a chance of 5 %."""
    # With t = √freedom × tan(angle), the angle's density is a power of its cosine, which is easy to sum.
    edges = np.linspace(0, np.pi / 2, 20_001)
    mass = np.cumsum(np.cos((edges[:-1] + edges[1:]) / 2) ** (freedom - 1))
    return math.sqrt(freedom) * math.tan(np.interp(0.95 * mass[-1], mass, edges[1:]))


def margin(by_map: pd.Series) -> float:
    """Half the width of the interval around the mean of one figure for each map. One map gives none."""
    maps = int(by_map.count())
    return t_quantile(maps - 1) * float(by_map.sem()) if maps > 1 else math.nan


def estimates(rows: pd.DataFrame, values: pd.Series, by: list[str]) -> pd.DataFrame:
    """The mean and the margin of `values`, which has one for each of the `rows`, in each group."""
    by_map = values.groupby([rows[name] for name in [*by, "seed"]]).mean()
    return by_map.groupby(level=by).agg(["mean", margin])
