"""The study's experiments, against brute force and the public functions."""

from collections import Counter
from dataclasses import replace

import pandas as pd
import pytest

import dpsc
from dpsc.study import design, experiments
from dpsc.study.design import RULES, Instance, network_of
from dpsc.study.enumeration import enumerate_structures, partitions, payoff_table
from dpsc.study.experiments import firm_classes, solve_instance


def rows_of(plan, instance):
    rows = list(solve_instance(plan, instance))
    return {table: pd.DataFrame(row for name, row in rows if name == table) for table in ("structures", "discarded")}


@pytest.mark.parametrize(("firms", "bell"), [(1, 1), (4, 15), (7, 877)])
def test_each_partition_is_visited_once(firms, bell):
    found = list(partitions(2**firms - 1))
    assert len(found) == len({frozenset(partition) for partition in found}) == bell
    assert all(sum(p) == 2**firms - 1 and sum(mask.bit_count() for mask in p) == firms for p in found)


@pytest.mark.parametrize("assignment", ["nearest", "profit"])
@pytest.mark.parametrize("seed", [2, 3])
def test_enumeration_finds_the_masters_structure(assignment, seed):
    base = dpsc.Game(network_of(Instance(5, seed)), assignment=assignment)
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
    assert not enumerate_structures(payoff_table(game), game.alone, most=1).complete


def test_the_full_design_holds_the_papers_24_instances():
    instances = {i for i in design.full("nearest").instances(seed=1) if i.firms in (4, 6, 12)}
    assert len(instances) == 24


@pytest.mark.parametrize(("mix", "counts"), [("SN", (3, 5, 2)), ("LN", (2, 3, 5))])
def test_firms_are_classed_in_the_papers_shares(mix, counts):
    classes = firm_classes(network_of(Instance(10, 1, mix)))
    assert Counter(classes.values()) == dict(zip(("small", "medium", "large"), counts))


@pytest.mark.parametrize(("assignment", "rule"), [("nearest", "proportional"), ("profit", "shapley")])
def test_rows_agree_with_the_public_functions(assignment, rule):
    instance = Instance(4, 2, capacity="SDC")
    rows = rows_of(design.quick(assignment), instance)
    result = dpsc.solve(network_of(instance), assignment=assignment, sharing=rule)
    game, found = result.game, rows["structures"].set_index(["rule", "method"]).loc[rule]
    assert found.loc["master", "coalitions"] == len(result.structure) < 4
    assert found.loc["master", "gain"] == pytest.approx(result.gain)
    for column in ("distance", "distance_alone"):
        assert found.loc["master", column] == pytest.approx(result.assignments[column].sum())
    for method, check in {"cwa": result.reference, "cwa_figure": dpsc.compare(game, strike_out=False)}.items():
        structure = " | ".join(map(" + ".join, check.structure))
        assert found.loc[method, ["structure", "verdict"]].tolist() == [structure, check.verdict]

    groups = [[firm for i, firm in enumerate(game.firms) if mask >> i & 1] for mask in range(1, 16)]
    formed = [paid for paid in map(game.payoffs, groups) if paid is not None]
    kept = sum((paid >= game.alone[paid.index]).all() for paid in formed)
    counts = rows["discarded"].set_index("rule").loc[rule]
    assert (counts["cannot_form"], counts["discarded"]) == (15 - len(formed), 15 - kept)


@pytest.mark.parametrize("gap_from", [4, 5])
def test_only_a_large_network_gets_the_gap_and_is_not_called_proven(gap_from, monkeypatch):
    monkeypatch.setattr(experiments, "GAP_FROM_FIRMS", gap_from)
    rows = rows_of(replace(design.quick("profit"), gap=0.1), Instance(4, 1, capacity="SDC"))
    assert [*rows["structures"]["proven"], *rows["discarded"]["proven"]] == [gap_from > 4] * 12
