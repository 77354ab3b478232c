"""The heat map of pairs, and reports on many firms."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import dpsc
from dpsc.api.game import oracle_of
from dpsc.api.recording import record_with_alternatives, record_with_pairs

COSTS = {"C": 5, "A": 4, "B": 7, "D": 6, "A+C": 6, "A+B": 12, "B+C": 11, "C+D": 1}
nan = np.nan


def drawn(result):
    """The firms down the side, the cells, and the legend."""
    ax = result.plot.pairs(Figure().subplots())
    cells = next(image for image in ax.images if image.get_gid() == "gains").get_array().filled(nan)
    firms = [label.get_text().split()[0] for label in ax.get_yticklabels()]
    return firms, cells, [text.get_text() for text in ax.get_legend().get_texts()]


def test_each_cell_is_the_pairs_saving_in_the_order_of_the_structure(tmp_path):
    result = dpsc.solve(dpsc.Game.from_values(COSTS, kind="cost"), forbid=[("C", "D")])
    result.save(tmp_path / "deal.dpsc")
    for firms, cells, legend in map(drawn, (result, dpsc.load(tmp_path / "deal.dpsc"))):
        assert firms == ["C", "A", "B", "D"]
        np.testing.assert_equal(cells, [[nan, 3, 1, nan], [3, nan, -1, nan], [1, -1, nan, nan], [nan] * 4])
        assert legend == ["a coalition", "cannot form", "not allowed"]


def test_drawing_asks_for_no_value_that_a_stopped_run_lacks():
    asked = []

    def total(group):
        asked.append(group)
        if len(asked) == 6:
            raise KeyboardInterrupt
        return len(group) ** 2

    with pytest.raises(dpsc.Interrupted) as stop:
        dpsc.solve(dpsc.Game.from_function("ABCD", total), workers=1)
    result = stop.value.result
    assert "not solved" in drawn(result)[2]
    assert list(record_with_alternatives(result).pairs["state"]) == ["solved", *["not solved"] * 5]
    assert len(asked) == 6


def test_the_brokers_page_solves_the_pairs_and_no_firm_sees_them(tmp_path):
    network = dpsc.example("tiny")
    result = dpsc.solve(network, stability="none", reference=False, workers=1)
    oracle_of(result.game).planner.known.pop((0, 1), None)  # as if a bound had ruled it out
    assert "not solved" in set(record_with_pairs(result).pairs["state"])
    reports = {"broker": result, "firm": result.for_firm("A"), "joint": result.joint()}
    for name, report in reports.items():
        report.write(page := tmp_path / f"{name}.html")
        assert ("Who fits whom" in page.read_text(encoding="utf-8")) == (name == "broker")
    game = dpsc.Game(network)
    for *pair, gain, state in record_with_alternatives(result).pairs.itertuples(index=False):
        assert (gain, state) == (pytest.approx(game.value(pair) - game.alone[pair].sum()), "solved")


def test_one_firm_has_no_pairs():
    with pytest.raises(dpsc.InputError, match="no pairs to draw"):
        dpsc.solve(dpsc.Game.from_function(["A"], len)).plot.pairs()


@pytest.mark.slow
def test_the_summary_of_200_firms_is_short_and_names_those_that_gain_most():
    firms = [f"F{at:03}" for at in range(200)]
    table = {(firm,): {firm: 100} for firm in firms}
    table |= {(a, b): {a: 101 + at, b: 101 + at} for at, (a, b) in enumerate(zip(firms[:160:2], firms[1:160:2]))}
    result = dpsc.solve(dpsc.Game.from_payoffs(table), stability="none", reference=False)
    text = repr(result)
    assert len(text.splitlines()) < 60 and max(map(len, text.splitlines())) < 120
    assert "So do the firms of 69 more coalitions." in text and "and 33 more stay alone." in text
    assert "\nF130 " in text and "\nF129 " not in text and "and 170 more" in text
    assert all(firm in repr(result.joint()) for firm in firms)
