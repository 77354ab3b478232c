"""A saved result keeps its products, seasons, stock and sites for rent, and can be solved on."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import dpsc

# It has products, seasons, a site for rent, and lanes and suppliers for one firm or product.
YEAR = dpsc.read(Path(__file__).parents[1] / "formats" / "network-v2")
BY_PERIOD = YEAR.replace(
    seasons=None,
    demand=YEAR.demand.assign(H1=YEAR.demand["demand"] * 0.4, H2=YEAR.demand["demand"] * 0.6).drop(columns="demand"),
)


def answer(result):
    return result.to_dict() | {"stats": None}


@pytest.mark.parametrize(
    ("network", "options"),
    [(YEAR, {}), (YEAR, {"sharing": "tariff"}), (BY_PERIOD, {"assignment": "split"}), (YEAR, {"budget": 1e-9})],
    ids=["seasons", "tariff", "demand by period", "stopped"],
)
def test_it_comes_back_whole_and_is_solved_on(network, options, tmp_path):
    result = dpsc.solve(network, **options)
    result.save(tmp_path / "deal.dpsc")
    loaded = dpsc.load(tmp_path / "deal.dpsc")
    assert loaded.network == network and network.periods and loaded.to_dict() == result.to_dict()
    for firm in result.game.firms:
        assert str(loaded.for_firm(firm)) == str(result.for_firm(firm))
        assert str(loaded.explain(firm)) == str(result.explain(firm))
    for one, other in zip(result.plans, loaded.plans, strict=True):
        assert one.assignments.equals(other.assignments) and one.periods.equals(other.periods)
    assert answer(dpsc.solve(loaded.game, sharing="nucleolus")) == answer(dpsc.solve(result.game, sharing="nucleolus"))


AGAIN = """
import dpsc, json, sys
loaded = dpsc.load(sys.argv[1])
further = dpsc.solve(loaded.game, sharing="epm")
reports = [loaded, loaded.joint(), loaded.for_firm("Kittiwake Outdoor")]
print(json.dumps([list(map(str, reports)), further.payoffs.tolist(), further.stats["mips_solved"]]))
"""


@pytest.mark.slow
def test_a_new_process_reports_on_the_example_and_solves_no_plan_twice(tmp_path):
    result = dpsc.solve(dpsc.example("us-seasons"), exhaustive=True)
    result.save(tmp_path / "deal.dpsc")
    done = subprocess.run([sys.executable, "-c", AGAIN, tmp_path / "deal.dpsc"], capture_output=True, check=True)
    reports, payoffs, mips = json.loads(done.stdout)
    assert reports == [str(result), str(result.joint()), str(result.for_firm("Kittiwake Outdoor"))]
    assert payoffs == pytest.approx(dpsc.solve(result.game, sharing="epm").payoffs.tolist()) and mips == 0
