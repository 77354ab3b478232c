"""Profiles, means and LaTeX, against figures worked by hand."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import dpsc

RUNS = pd.DataFrame(
    [
        ("small", "one", "optimal", 1, 0, 2),
        ("small", "two", "optimal", 3, 8, 2),
        ("small", "dpsc", "optimal", 2, None, 2),
        ("small", "absent", "missing", None, None, None),
        ("large", "one", "time_limit", 7, 99, 2),
        ("large", "two", "within_gap", 8, 0, 2),
        ("large", "dpsc", "optimal", 11, None, 2),
        *(("no MIP", solver, "optimal", 0, None, 0) for solver in ("one", "two", "dpsc")),
        ("not yet", "one", "optimal", 1, 1, 2),
        *(("not yet", solver, "pending", None, None, None) for solver in ("two", "dpsc")),
    ],
    columns=["network", "solver", "status", "solve_seconds", "nodes", "mips"],
)


def test_the_profile_counts_an_unsolved_problem_against_a_method():
    profile = dpsc.performance_profile(RUNS)
    assert profile.index.tolist() == [1, 11 / 8, 2, 3]
    assert profile.to_dict("list") == {"one": [0.5] * 4, "two": [0.5, 0.5, 0.5, 1], "dpsc": [0, 0.5, 1, 1]}


def test_a_method_without_the_figure_is_left_out_of_the_profile():
    assert dpsc.performance_profile(RUNS, "nodes", shift=2).to_dict() == {
        "one": {1: 0.5, 5: 0.5},
        "two": {1: 0.5, 5: 1},
    }


def test_repeats_give_their_median_and_must_all_be_solved():
    runs = pd.DataFrame({"network": "n", "solver": [*"aaabbbccc"], "solve_seconds": [1, 2, 90, 4, 4, 4, 1, 1, 1]})
    runs = runs.assign(status=["optimal"] * 8 + ["time_limit"], formulation=[*"xxxxxxyyy"])
    assert dpsc.performance_profile(runs).to_dict("list") == {"a, x": [1, 1], "b, x": [0, 1], "c, y": [0, 0]}


def test_shifted_means():
    means = dpsc.shifted_means(RUNS, {"solve_seconds": 1, "nodes": 1}).loc["standard"]
    assert means.index.tolist() == ["one", "two", "dpsc"]
    assert means.to_numpy() == approx(np.array([[2, 1, 3, 9], [2, 2, 5, 2], [2, 2, 5, np.nan]]), nan_ok=True)
    assert dpsc.shifted_means(RUNS, solved_by_all=True)["solve_seconds"].tolist() == approx([1, 3, 2])
    assert dpsc.shifted_means(RUNS, by="network").loc["large", "solve_seconds"].tolist() == approx([7, 8, 11])
    assert dpsc.shifted_means(RUNS.assign(nodes=0))["nodes"].tolist() == [0, 0, 0]


@pytest.mark.parametrize("statuses", [["missing"], ["pending"], []])
def test_a_table_with_nothing_to_compare_gives_empty_answers(statuses):
    runs = RUNS[RUNS["status"].isin(statuses)]
    assert dpsc.shifted_means(runs).empty and dpsc.performance_profile(runs).empty
    assert not dpsc.plot_profile(runs, ax=Figure().subplots()).lines


def test_the_picture_shows_the_profile():
    ax = dpsc.plot_profile(RUNS, ax=Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["one", "two", "dpsc"]
    assert ax.lines[2].get_xydata().tolist() == [[1, 0], [11 / 8, 0.5], [2, 1], [3, 1], [3.75, 1]]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: dpsc.performance_profile(RUNS, "seconds"), 'Did you mean "solve_seconds"'),
        (lambda: dpsc.performance_profile(RUNS, "status"), "only a column of numbers"),
        (lambda: dpsc.performance_profile("runs.csv"), "Give a table"),
        (lambda: dpsc.shifted_means(RUNS, 10), "Give a dict"),
        (lambda: dpsc.shifted_means(RUNS, {"nodes": -1}), "shift of nodes"),
        (lambda: dpsc.latex_table([1]), "DataFrame"),
        (lambda: dpsc.latex_table(RUNS["status"]), r"^table is a Series\. Give table\.to_frame"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(dpsc.InputError, match=words):
        call()


def test_latex_escapes_text_and_lines_numbers_up():
    table = pd.DataFrame({"gap %": [-1.234, 0.05], "nodes": pd.array([12345, None]), "agrees": [True, False]})
    table.index = pd.Index(["A & B | C_1", "[x]"], name="structure")
    assert dpsc.latex_table(table, caption="Gap $g$").splitlines() == [
        *(r"\begin{table}", r"\centering", r"\caption{Gap $g$}", r"\begin{tabular}{lrrl}", r"\toprule"),
        r"structure & gap \% & nodes & agrees \\",
        r"\midrule",
        r"A \& B \textbar{} C\_1 & $-$1.23 & 12,345 & yes \\",
        r"{[}x] & 0.05 & -- & no \\",
        *(r"\bottomrule", r"\end{tabular}", r"\end{table}"),
    ]
