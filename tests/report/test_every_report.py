"""Every report can be written under every rule, whether the run was finished or stopped."""

import json
import re
from functools import cache

import pytest

import dpsc
from dpsc.api.recording import record_with_alternatives
from dpsc.cli import run
from dpsc.game.rules import sharings
from dpsc.report import audiences, exports
from dpsc.support.layout import as_html, as_text

RUNS = {"finished": {}, "stopped": {"budget": 1e-9}, "not judged": {"stability": "individual"}}
NONSENSE = r"\b(nan|inf|None)\b"


@cache
def records(sharing, ending):
    """The records of a run for the broker, for each firm and for all. Four firms let the joint one have a bound."""
    network = dpsc.generate(4, 4, seed=3).replace(co2_per_unit_distance=0.05)
    result = dpsc.solve(network, sharing=sharing, workers=1, **RUNS[ending])
    assert bool(result.stopped) == (ending == "stopped")
    record = record_with_alternatives(result)
    return [record, audiences.joint(record), *(audiences.for_firm(record, firm) for firm in record.names)]


@pytest.mark.parametrize("ending", RUNS)
@pytest.mark.parametrize("sharing", sharings())
def test_every_summary_says_only_what_is_known(sharing, ending):
    for record in records(sharing, ending):
        blocks = exports.blocks_of(record)
        text = as_text(blocks)
        assert as_html(blocks) and not re.search(NONSENSE, text.replace("None could", ""))
        assert json.loads(exports.file_bytes(record, ".json"))["stable"] == record.stable
        assert ("not proven" in text.lower()) == (not record.proven)
        if record.audience != "firm":
            assert (f"Stable under the {sharing} rule" in text) == bool(record.stable)


@pytest.mark.slow
@pytest.mark.parametrize("ending", RUNS)
@pytest.mark.parametrize("sharing", sharings())
def test_every_file_is_written(sharing, ending, tmp_path):
    for at, record in enumerate(records(sharing, ending)):
        for suffix in (".html", ".xlsx", ""):
            exports.write(record, tmp_path / f"{at}{suffix}")
        page = (tmp_path / f"{at}.html").read_text(encoding="utf-8").split("<main>")[1].split("</main>")[0]
        assert not re.search(NONSENSE, re.sub("<[^>]*>|None could", " ", page))
        assert (f"Stable under the {sharing} rule" in page) == bool(record.stable)
        assert (tmp_path / f"{at}.xlsx").stat().st_size and (tmp_path / str(at) / "summary.csv").exists()


@pytest.mark.slow
def test_the_tariffs_reports_are_written_for_too_many_firms_to_judge(tmp_path):
    dpsc.generate(17, 6, seed=1, mu=1.1).write(network := tmp_path / "network")
    assert run(["solve", str(network), "--sharing", "tariff", "--firm-reports", str(tmp_path / "reports")]) == 0
    assert "no group of firms could gain more than" in (tmp_path / "reports" / "joint.html").read_text(encoding="utf-8")
