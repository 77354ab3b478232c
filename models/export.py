"""Write each formulation's LP file for the tiny example: python models/export.py [FOLDER]"""

import sys
from itertools import permutations
from pathlib import Path

import numpy as np

import dpsc
from dpsc.allocation.model import stage_model
from dpsc.allocation.payments import differences, gain_rows
from dpsc.api.game import oracle_of


def first_stage(game):
    """The first payment LP under "core", for a game whose firms all join. Every row is written out."""
    with oracle_of(game, exhaustive=True).table() as table:
        family, names = table.family, table.names
    labels = [" + ".join(table.named(members)) for members in family.coalitions]
    chosen, groups = np.flatnonzero(family.sizes == family.firms), np.flatnonzero(family.sizes < family.firms)

    def claims(ids):
        return gain_rows(table, ids), [labels[c] for c in ids]

    if game.sharing == "epm":
        pairs = [f"{first} less {second}" for first, second in permutations(names, 2)]
        parts = claims(chosen), claims(groups), ((differences(table, chosen), np.zeros(len(pairs))), pairs)
    else:
        parts = claims(chosen), claims(family.singles), claims(groups)
    rows, row_names = zip(*parts)
    return stage_model(*rows, names, row_names)


def export(folder):
    tiny = dpsc.example("tiny")
    game = dpsc.Game(tiny)
    models = {
        "assignment": dpsc.assignment_model(tiny, game.firms),
        "master": dpsc.master_model(game),
        "side-payments": dpsc.master_model(game.with_sharing("epm")),
        "epm": first_stage(game.with_sharing("epm")),
        "nucleolus": first_stage(game.with_sharing("nucleolus")),
    }
    for name, model in models.items():
        dpsc.write_lp(model, Path(folder) / f"{name}.lp")


if __name__ == "__main__":
    export(sys.argv[1] if sys.argv[1:] else Path(__file__).parent)
