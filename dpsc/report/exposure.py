"""What a firm's partners can see of it, told to that firm. docs/reports.md has the same for the broker."""

from dpsc.report.record import LANDLORD, Record
from dpsc.report.tables import hosting

TITLE = "What your partners can see of you"
# What each rule lets a partner infer from its own figures.
BY_RULE = {
    "egalitarian": "They know your share of the DCs' costs, since it equals their own.",
    "proportional": "From their own share of the DCs' costs, they can estimate the rest of the coalition's together.",
    "shapley": "A sole partner knows what you {to_gain} on all that the rule shares, since it {to_gain}s the same.",
    "epm": "They know that your {gain}, as a share of your {figure} alone, is as near their own as stability allows.",
    "nucleolus": "A sole partner can guess your {gain}, which equals its own unless other groups' claims move it.",
    "tariff": "Where there are fixed costs, they can guess your relative {gain}, which is made like their own.",
}


def exposure(record: Record) -> list[str]:
    """It is drawn from the firm's own record, so it cannot say whether a partner has other guests."""
    if len(record.names) == 1:
        return ["The joint report shows that you have no partner. No other firm is sent any figure of yours."]
    words, rule = record.wording, BY_RULE.get(record.options["sharing"], "")
    sentences = [
        "Their reports name you. They do not hold your own tables, but some of your figures show through theirs.",
        *(_through_dcs(record) if record.has_network else []),
        "Whoever you pay, or are paid by, sees that amount." * bool(len(record.payments)),
        rule.format(gain=words.gain, to_gain=words.to_gain, figure=words.figure),
        "The joint report may count you in sums over three firms or more. The others in a sum could work out your "
        "part if they all compared their reports.",
    ]
    return [sentence for sentence in sentences if sentence]


def _through_dcs(record: Record) -> list[str]:
    dcs, by_tariff = hosting(record), record.options["sharing"] == "tariff"
    sentences = []
    assert record.sites is not None
    owners = set(record.loads["dc"][record.loads["load"] > 0].map(record.sites.owners))
    if owners - {record.firm, LANDLORD}:
        sentences += [
            "Each host sees your bill and your volume at each of its DCs, since it sends you the invoice.",
            "A host also sees its DCs' whole load and stock in each period. Where you are its only guest, it can work "
            "out your seasons and how many weeks of stock you keep there." * record.has_periods,
        ]
    if LANDLORD in owners:
        sentences.append(
            "A partner that rents a site with you can work out the site's whole load from its part of the landlord's "
            "bill. Where only you two use it, that gives your volume there."
        )
    if dcs["hosted"].any():
        sentences.append("Your guests see the name and site of each DC of yours that they use.")
        if by_tariff:
            sentences.append("They see its rent and their own bill, and may work out your warehousing cost from them.")
        else:
            sentences.append("The price on their invoices is that DC's costs for one unit.")
        if not record.shares_by_volume:
            sentences.append("A guest that orders economic quantities may work out that DC's holding cost.")
    return sentences
