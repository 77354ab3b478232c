"""The paper's closed-form test of whether a firm accepts a coalition, corrected as docs/model.md says."""

import math
from collections.abc import Iterable

from dpsc.api.stages import plan
from dpsc.coalition.costs import COST_LINES, plan_column
from dpsc.network.network import Network, data_of
from dpsc.spreadsheets.names import Names
from dpsc.support.errors import InputError

ROUNDING = 1e-9


def accepts(network: Network, firm: str, coalition: Iterable[str], share: float, *, assignment: str = "profit") -> bool:
    """Whether the firm does at least as well in the coalition as alone, if it pays `share` for warehousing.

    This is the paper's test in closed form. It is for a firm that uses one DC when alone, its own or a rented one,
    and for a `scale_exponent` of 0.5 or 1.

    Parameters
    ----------
    network, firm, coalition
        The network, the firm's name, and the names of all the coalition's members.
    share
        What the firm would pay of the coalition's pooled costs, in money.
    assignment
        As for `dpsc.solve`.

    Returns
    -------
    bool
    """
    data = data_of(network)
    place = Names("firm", data.firms).place(firm)
    firm, exponent = data.firms[place], data.parameters.scale_exponent
    alone, together = (plan(network, firms, assignment=assignment) for firms in ([firm], coalition))
    if exponent not in (0.5, 1) or alone.loads["dc"].nunique() != 1:
        raise InputError(
            "The closed forms need a firm that uses just one DC when alone, and a scale_exponent of 0.5 or 1. "
            "Compare game.payoffs(coalition) with game.alone instead."
        )
    if firm not in together.members:
        raise InputError(f'firm "{firm}" is not in the coalition. Add it.')
    before, after = (p.firms.set_index("firm").loc[firm] for p in (alone, together))
    lot = alone.loads["lot"].sum()  # over its products
    orders = before.demand / lot
    rate = data.dc_columns["warehousing_cost"][data.dcs.index(alone.loads["dc"][0])]
    # Equation 21: all that changes, but for the warehousing and the inbound cost alone.
    own = before.index.drop(["demand", "inbound"])
    incomes = [plan_column(name, False) for name, line in COST_LINES.items() if line.income]
    change = after.inbound + sum((before[line] - after[line]) * (1 if line in incomes else -1) for line in own)
    change -= alone.warehousing - alone.dcs["warehousing"].sum()  # fixed costs and priced limits, which the paper lacks
    # Equation i.6 is a·X² + b·X − c ≥ 0, with X the root of the lot.
    a, b, c = before.inbound / lot, rate * orders, share + change - ROUNDING * abs(alone.profit)
    if exponent == 1:
        return together.feasible and bool(c <= (a + b) * lot)  # equation i.10
    discriminant = b**2 + 4 * a * c
    if discriminant <= 0 or c <= 0:  # no larger root, or one that is not positive
        return together.feasible and bool(c <= 0)
    root = 2 * c / (b + math.sqrt(discriminant))  # in this form it holds for a = 0 too
    return together.feasible and bool(lot >= root**2)
