"""Intervals and verdicts, on rows that are made up so that the answers are known."""

import math
from itertools import product

import pandas as pd
import pytest
from pytest import approx

from dpsc.study import Study
from dpsc.study.design import RULES
from dpsc.study.findings import NEVER, verdict
from dpsc.study.intervals import estimates, t_quantile


@pytest.mark.parametrize(("freedom", "printed"), [(1, 12.706), (2, 4.303), (4, 2.776), (29, 2.045), (1000, 1.962)])
def test_students_t_is_that_of_the_printed_tables(freedom, printed):
    assert t_quantile(freedom) == approx(printed, abs=5e-4)


def test_more_runs_on_the_same_maps_do_not_narrow_the_interval():
    rows = pd.DataFrame({"seed": [1, 2, 3], "firms": 4, "gain": [1.0, 2.0, 6.0]})
    for runs in (rows, pd.concat([rows] * 8, ignore_index=True)):
        found = estimates(runs, runs["gain"], ["firms"]).loc[4]
        assert found.tolist() == approx([3, 4.303 * math.sqrt(7 / 3)], rel=1e-3)


@pytest.mark.parametrize(
    ("by_map", "within", "expected"),
    [
        ([9, 10, 11], (7, 13), "yes"),  # the interval is 7.5 to 12.5
        ([9, 10, 11], (8, 13), "open"),
        ([9, 10, 11], (7, 12), "open"),
        ([9, 10, 11], (13, math.inf), "no"),
        ([9, 10, 11], (0, 7), "no"),
        ([0, 0, 0], (0, math.inf), "no"),
        ([10], (0, math.inf), "open"),
        ([0, 0, 0], NEVER, "yes"),
        ([0, 0, 1], NEVER, "no"),
    ],
)
def test_a_verdict_needs_the_whole_interval(by_map, within, expected):
    assert verdict(pd.Series(by_map, dtype=float), within) == expected


def test_each_regime_is_judged_by_itself():
    """Maps differ widely. On each, Shapley's rule gains 2 points more, but only with high costs."""
    levels = product((1, 2, 3), (4, 6), ("LC", "HC"), RULES)
    runs = pd.DataFrame(levels, columns=["seed", "firms", "cost", "rule"])
    ahead = (runs["cost"] == "HC") & (runs["rule"] == "shapley")
    runs = runs.assign(gain=runs["seed"] ** 2 / 10 + 0.02 * ahead - runs["firms"] / 200, structure=ahead.astype(str))
    runs = runs.assign(mix="SN", capacity="LDC", method="cwa", coalitions=2, distance=2, distance_alone=3)
    others = {"discarded": 1, "coalition_size": 1, "class": "small", "cwa_seconds": 1, "enumeration_seconds": 2}
    runs = runs.assign(**others, parameter="transport_fixed", value=0, collaborating=2)
    study = Study(dict.fromkeys(("structures", "firms", "discarded", "sweeps", "timing"), runs))
    found = study.findings().set_index(["finding", "regime"]).sort_index()

    for claim, high in {"The rule matters to the structure": 100, "The rule matters to the gain": 2}.items():
        assert found.loc[claim].loc[["LC", "HC"], "holds"].tolist() == ["no", "yes"]
        assert found.loc[claim].loc[["LC", "HC", "all"], "mean"].tolist() == approx([0, high, high / 2])
    # A difference is taken map by map, so the spread between maps is not in its interval.
    assert found.loc[("Shapley's rule gains most", "HC"), ["maps", "mean", "margin"]].tolist() == approx([3, 2, 0])
    assert found.loc[("More firms gain more", "all"), ["mean", "holds"]].tolist() == [approx(-1), "no"]
    assert found.loc[("Sharing pays", "all"), "holds"] == "open"
    assert set(found.loc["High costs gain more"].index) == {"all", "4 firms", "6 firms", *RULES}
