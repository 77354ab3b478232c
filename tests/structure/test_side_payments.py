"""The master with side payments, against every partition and LPs that share no code with the package."""

import random
from itertools import permutations

import brute
import highspy
import pytest
from pytest import approx

import dpsc

STABILITIES = ("none", "individual", "internal", "core")


def random_game(seed):
    """Seldom superadditive, with ties, losses and coalitions that cannot form."""
    draw = random.Random(seed)
    firms = draw.sample("ABCDE", draw.choice([1, 3, 4, 4, 5, 5]))
    alone = {firm: draw.choice([-3, 2, 5, 10, 40]) for firm in firms}
    extra = draw.choice([lambda: draw.randint(0, 2), lambda: draw.randint(-2, 5), lambda: draw.uniform(-1, 5)])
    power = draw.choice([0.5, 1, 2])
    listed = [group for group in brute.groups(firms) if len(group) == 1 or draw.random() < 0.85]
    return firms, {group: sum(map(alone.get, group)) + extra() * (len(group) - 1) ** power for group in listed}


class Payoffs:
    """An LP over payoffs that hand out each coalition's value, and leave no firm worse off than alone."""

    def __init__(self, values, structure):
        self.values, self.lp = values, highspy.Highs()
        self.lp.silent()
        self.paid = {firm: self.lp.addVariable(values[firm,]) for coalition in structure for firm in coalition}
        for coalition in structure:
            self.lp.addConstr(self.surplus(coalition) == 0)

    def surplus(self, group):
        return sum(self.paid[firm] for firm in group) - self.values[group]

    def relative_gain(self, firm):
        return self.surplus((firm,)) * (1 / abs(self.values[firm,]))

    def most(self, expression):
        self.lp.maximize(expression)
        assert self.lp.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return self.lp.val(expression)

    def leximin(self, rows):
        """It uses no duals: a row is settled once an LP of its own cannot raise it."""
        while rows:
            level = self.lp.addVariable(-highspy.kHighsInf)
            for row in rows:
                self.lp.addConstr(row >= level)
            least = self.most(1 * level)
            self.lp.addConstr(level == least)
            rows = [row for row in rows if self.most(row) > least + 1e-7]
        return {firm: self.most(1 * paid) for firm, paid in self.paid.items()}


def inside(values, structure):
    return [group for group in values if any(set(group) <= set(coalition) for coalition in structure)]


def least_epsilon(values, structure, groups):
    payoffs = Payoffs(values, structure)
    epsilon = payoffs.lp.addVariable(0)
    for group in groups:
        payoffs.lp.addConstr(payoffs.surplus(group) + epsilon >= 0)
    return -payoffs.most(-1 * epsilon)


def has_core(values, coalition):
    rational = values[coalition] >= sum(values[firm,] for firm in coalition)
    return rational and least_epsilon(values, [coalition], inside(values, [coalition])) < 1e-8


def best_structure(firms, values, stability):
    allowed = [c for c in values if stability != "internal" or has_core(values, c)]
    equal = 1e-9 * max(abs(values[firm,]) for firm in firms)
    return brute.best_of(list(brute.partitions(firms, allowed)), lambda s: sum(map(values.get, s)), equal)


def best_payoffs(values, structure, sharing, stability):
    payoffs, groups = Payoffs(values, structure), list(values) if stability == "core" else inside(values, structure)
    if sharing == "nucleolus":
        return payoffs.leximin([payoffs.surplus(group) for group in groups])
    if stability in ("internal", "core"):
        epsilon = least_epsilon(values, structure, groups)
        for group in groups:
            payoffs.lp.addConstr(payoffs.surplus(group) >= -epsilon)
    pairs = [pair for coalition in structure for pair in permutations(coalition, 2)]
    return payoffs.leximin([payoffs.relative_gain(i) - payoffs.relative_gain(k) for i, k in pairs])


def check(outcome, firms, values, sharing, stability):
    structure, close = best_structure(firms, values, stability), 1e-7 * max(map(abs, values.values()))
    assert outcome.structure == structure
    assert outcome.total_profit == approx(sum(map(values.get, structure)))
    assert outcome.payoffs.to_dict() == approx(best_payoffs(values, structure, sharing, stability), abs=close)
    if stability != "core":
        assert (outcome.stable, outcome.epsilon) == (None, None)
        return
    epsilon = least_epsilon(values, structure, values)
    assert outcome.epsilon == approx(epsilon, abs=close)
    assert outcome.stable == (epsilon < close)
    if not outcome.stable:
        group = outcome.blocking.coalition
        assert values[group] - outcome.payoffs[list(group)].sum() == approx(epsilon, abs=close)


@pytest.mark.parametrize("sharing", ["epm", "nucleolus"])
@pytest.mark.parametrize("seed", range(12))
def test_master_against_every_partition_and_plain_lps(seed, sharing):
    firms, values = random_game(seed)
    game = dpsc.Game.from_values(values, sharing=sharing)
    for stability in STABILITIES:
        check(dpsc.master(game, stability=stability), firms, values, sharing, stability)


@pytest.mark.parametrize("sharing", ["epm", "nucleolus"])
@pytest.mark.parametrize("seed", range(16, 22))
def test_max_size_and_rivals_limit_claims_too(seed, sharing):
    firms, values = random_game(seed)
    rivals = [firms[:2]] if firms[1:] else []
    allowed = {c: v for c, v in values.items() if len(c) <= 3 and not any(set(pair) <= set(c) for pair in rivals)}
    game = dpsc.Game.from_values(values, sharing=sharing)
    for stability in ("internal", "core"):
        check(dpsc.master(game, stability=stability, max_size=3, forbid=rivals), firms, allowed, sharing, stability)


@pytest.mark.parametrize("sharing", ["epm", "nucleolus"])
@pytest.mark.parametrize("seed", range(4))
def test_payoffs_of_a_coalition_are_the_rule_on_its_own(seed, sharing):
    _, values = random_game(seed)
    game = dpsc.Game.from_values(values, sharing=sharing)
    for coalition in [c for c in values if len(c) > 2 and has_core(values, c)][-3:]:
        assert game.payoffs(coalition).to_dict() == approx(best_payoffs(values, [coalition], sharing, "internal"))


@pytest.mark.parametrize("stability", ["internal", "core"])
@pytest.mark.parametrize("seed", range(6))
def test_the_unit_of_money_and_the_order_of_firms_change_nothing(seed, stability):
    _, values = random_game(seed)
    savings = {group: value - sum(values[firm,] for firm in group) for group, value in values.items()}
    for table, sharing in ((values, "epm"), (savings, "nucleolus")):
        plain = dpsc.master(dpsc.Game.from_values(table, sharing=sharing), stability=stability)
        for unit in (1e-6, 1e9 / 7):
            scaled = {group[::-1]: unit * value for group, value in reversed(table.items())}
            other = dpsc.master(dpsc.Game.from_values(scaled, sharing=sharing), stability=stability)
            assert set(map(frozenset, other.structure)) == set(map(frozenset, plain.structure))
            assert (other.payoffs / unit).to_dict() == approx(plain.payoffs.to_dict(), abs=1e-8)
            assert other.stable == plain.stable
            assert not other.blocking or set(other.blocking.coalition) == set(plain.blocking.coalition)


@pytest.mark.parametrize("solver", [name for name in dpsc.available_solvers() if name != "highs"])
def test_every_solver_gives_the_same_payments(solver):
    for seed, sharing in ((2, "epm"), (5, "nucleolus")):
        game = dpsc.Game.from_values(random_game(seed)[1], sharing=sharing)
        ours, theirs = dpsc.solve(game), dpsc.solve(game, solver=solver)
        assert (theirs.structure, theirs.stable) == (ours.structure, ours.stable)
        assert theirs.payoffs.to_dict() == approx(ours.payoffs.to_dict(), abs=1e-8)


@pytest.mark.parametrize(("seed", "assignment"), [(0, "profit"), (1, "profit"), (2, "nearest")])
def test_bounds_on_a_network_change_nothing(seed, assignment):
    network = dpsc.generate(4, 5, seed, mu=1.5, scale_exponent=0.5)
    frame = dpsc.Game(network, sharing="epm", assignment=assignment, workers=1).to_frame()
    values = {tuple(name.split(" + ")): value for name, value in frame.to_numpy()}
    for sharing, stability in (("epm", "core"), ("nucleolus", "core"), ("epm", "internal"), ("nucleolus", "none")):
        game = dpsc.Game(network, sharing=sharing, assignment=assignment, workers=1)
        outcome = dpsc.master(game, stability=stability)
        expected = dpsc.master(dpsc.Game.from_values(values, sharing=sharing), stability=stability)
        assert (outcome.structure, outcome.stable) == (expected.structure, expected.stable)
        assert outcome.payoffs.to_dict() == approx(expected.payoffs.to_dict(), rel=1e-9)


@pytest.mark.parametrize("sharing", ["epm", "nucleolus"])
def test_the_money_that_changes_hands(sharing):
    result = dpsc.solve(dpsc.generate(5, 5, 3), sharing=sharing, max_size=3, workers=1)
    firms = result.firms
    assert firms["payment"].abs().max() > 1
    assert firms.groupby("coalition")["payment"].sum().tolist() == approx([0] * len(result.structure), abs=1e-6)
    assert (firms["operations"] + firms["payment"]).tolist() == approx(firms["profit"].tolist())
    assert firms["operations"].sum() == approx(sum(plan.profit for plan in result.plans))
    assert result.reference.verdict is None
    assert result.reference.difference == approx(result.total_profit - result.reference.total_profit)
    assert "receives" in str(result)
    assert "This deal, with side payments, earns a further" in str(result)


def test_side_payments_are_not_credited_with_what_the_cwa_misses():
    zones = {"zone": ["Z1", "Z2", "Z3"], "x": [0, 100, 200], "y": 0}
    network = dpsc.Network(
        firms=None,
        dcs={"dc": ["D1", "D2", "D3"], "firm": list("ABC"), "x": zones["x"], "y": 0, "capacity": [300, 300, 600]},
        zones=zones,
        demand={"zone": zones["zone"], "A": 100, "B": 100, "C": [200, 100, 100]},
        transport_per_distance=0.1,
    )
    without, paid = (dpsc.solve(network, sharing=rule, workers=1) for rule in ("proportional", "nucleolus"))
    assert paid.total_profit == approx(without.total_profit)  # so side payments themselves save nothing
    assert str(paid.reference).endswith("proportional rule. This deal, with side payments, saves a further 2,000.")


def test_internal_needs_side_payments():
    with pytest.raises(dpsc.InputError, match="needs side payments"):
        dpsc.solve(dpsc.example("tiny"), stability="internal")


def test_compare_rules_agrees_with_solve_and_solves_nothing_twice():
    network, options = dpsc.generate(4, 6, 1, mu=1.3), {"workers": 1, "exhaustive": True}
    rivals = [network.firms["firm"][:2].tolist()]
    table = dpsc.compare_rules(network, forbid=iter(rivals), **options).set_index("sharing")
    for sharing, row in table.iterrows():
        result = dpsc.solve(network, sharing=sharing, forbid=rivals, **options)
        assert row[result.payoffs.index].tolist() == approx(result.payoffs.tolist())
        assert (row["total_profit"], row["stable"]) == (approx(result.total_profit), result.stable)
    assert table["mips_solved"].tolist() == [result.stats["mips_solved"], 0, 0, 0, 0]
    assert result.stats["mips_solved"]


def test_compare_rules_needs_rules_to_compare():
    with pytest.raises(dpsc.InputError, match="no sharing"):
        dpsc.compare_rules(dpsc.example("tiny"), sharing="epm")
    with pytest.raises(dpsc.InputError, match="has given payoffs"):
        dpsc.compare_rules(dpsc.Game.from_payoffs({"A": {"A": 1}}))
