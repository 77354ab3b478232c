from collections import Counter

import pandas as pd
import pytest

import dpsc
from study import design, experiments, tables
from study.__main__ import main
from study.design import RULES, Design, Instance
from study.enumeration import enumerate_structures, partitions, payoff_table
from study.experiments import firm_classes, new_game, solve_instance
from study.run import read_rows


def rows_of(instance, table):
    return pd.DataFrame(row for name, row in solve_instance(instance, "nearest") if name == table)


@pytest.mark.parametrize(("firms", "bell"), [(1, 1), (4, 15), (7, 877)])
def test_each_partition_is_visited_once(firms, bell):
    found = list(partitions(2**firms - 1))
    assert len(found) == len({frozenset(partition) for partition in found}) == bell
    assert all(sum(p) == 2**firms - 1 and sum(mask.bit_count() for mask in p) == firms for p in found)


@pytest.mark.parametrize("assignment", ["nearest", "profit"])
@pytest.mark.parametrize("seed", [2, 3])
def test_enumeration_finds_the_masters_structure(assignment, seed):
    base = new_game(Instance(5, seed).network(), assignment)
    for game in map(base.with_sharing, RULES):
        master = dpsc.master(game)
        found = enumerate_structures(payoff_table(game), game.alone)
        assert (found.structure, found.partitions, found.complete) == (master.structure, 52, True)
        assert (found.total_profit, found.epsilon) == pytest.approx((master.total_profit, master.epsilon))


def test_enumeration_takes_the_least_unstable_structure_and_says_when_it_is_cut_off():
    pairs = {("A", "B"): {"A": 9, "B": 1}, ("B", "C"): {"B": 2, "C": 3}, ("A", "C"): {"A": 5, "C": 7}}
    game = dpsc.Game.from_payoffs({(firm,): {firm: 0} for firm in "ABC"} | pairs)
    found = enumerate_structures(payoff_table(game), game.alone)
    assert (found.structure, found.epsilon) == ((("A", "C"), ("B",)), 1)
    assert not enumerate_structures(payoff_table(game), game.alone, seconds=0).complete


def test_the_full_design_holds_the_papers_24_instances():
    instances = {i for i in design.full("nearest").instances() if i.seed == 1 and i.firms in (4, 6, 12)}
    assert len(instances) == 24


@pytest.mark.parametrize(("mix", "counts"), [("SN", (3, 5, 2)), ("LN", (2, 3, 5))])
def test_firms_are_classed_in_the_papers_shares(mix, counts):
    classes = firm_classes(Instance(10, 1, mix).network())
    assert Counter(classes.values()) == dict(zip(("small", "medium", "large"), counts))


def test_rows_agree_with_solve():
    instance = Instance(4, 2)
    result = dpsc.solve(new_game(instance.network(), "nearest"), sharing="proportional")
    row = rows_of(instance, "structures").set_index(["rule", "method"]).loc["proportional", "master"]
    assert row["coalitions"] == len(result.structure) < 4
    assert row["gain"] == pytest.approx(result.gain)
    for column in ("distance", "distance_alone"):
        assert row[column] == pytest.approx(result.assignments[column].sum())

    game = result.game
    groups = [[firm for i, firm in enumerate(game.firms) if mask >> i & 1] for mask in range(1, 16)]
    formed = [paid for paid in map(game.payoffs, groups) if paid is not None]
    kept = sum((paid >= game.alone[paid.index]).all() for paid in formed)
    counts = rows_of(instance, "discarded").set_index("rule").loc["proportional"]
    assert (counts["cannot_form"], counts["discarded"]) == (15 - len(formed), 15 - kept)


@pytest.mark.parametrize("seconds", [1e-9, 1e3])
def test_a_run_that_takes_too_long_gets_a_gap_and_is_not_called_proven(seconds, monkeypatch):
    monkeypatch.setattr(experiments, "PROOF_SECONDS", seconds)
    monkeypatch.setattr(experiments, "GAP", 0.1)
    rows = list(solve_instance(Instance(4, 1, capacity="SDC"), "profit"))
    assert [row["proven"] for name, row in rows if name != "firms"] == [seconds > 1] * 12


@pytest.mark.slow
def test_the_command_writes_rows_tables_and_figures(tmp_path, monkeypatch):
    sweeps = {name: values[:1] for name, values in design.SWEEPS.items()}
    monkeypatch.setattr(design, "quick", lambda assignment: Design(assignment, [4], [1], sweeps))
    (tmp_path / "structures.csv").write_text("from an earlier run\n")
    main(["--quick", "--out", str(tmp_path)])
    rows = read_rows(tmp_path)
    verdicts = tables.matches(rows["structures"]).loc[4]
    assert verdicts["runs"] == verdicts[list(tables.VERDICTS)].sum() == 8 * 3
    assert rows["timing"]["same_total"].all()
    assert "| rule | firms | SN LC SDC |" in (tmp_path / "tables.md").read_text(encoding="utf-8")
    assert len(list(tmp_path.glob("*.png"))) == 3


def test_redrawing_without_rows_is_a_plain_error(tmp_path, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["--redraw", "--out", str(tmp_path)])
    assert stop.value.code == 2
    assert "structures.csv" in capsys.readouterr().err
