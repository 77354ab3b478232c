"""What a notebook shows."""

import html
import re

import dpsc
from dpsc.api.recording import record_of
from dpsc.support import layout


def test_results_show_as_html_and_give_advice_in_python(monkeypatch):
    """All three would earn most together, but two of them would leave for a little more."""
    values = {"<A>": 10, "B": 10, "C": 10, "<A>+B": 26.2, "<A>+C": 20, "B+C": 20, "<A>+B+C": 39}
    payoffs = {name: dict.fromkeys(name.split("+"), total / len(name.split("+"))) for name, total in values.items()}
    game, present = dpsc.Game.from_payoffs(payoffs), []
    result = dpsc.solve(game, callback=present.append)
    outcome = dpsc.evaluate(game, [game.firms])
    shown = [game, result, result.forgone, result.reference, result.certificate, result.explain("B"), present[-1]]
    shown += [result.joint(), outcome, outcome.blocking, dpsc.structures(game), game.is_convex()]
    for page in (item._repr_html_() for item in shown):
        assert re.search("<p>|<table>", page) and "<A>" not in page and "--" not in page
    advice = re.search(r"give --min-gain (\S+%)", str(result))[1]
    assert f'give min_gain="{advice}"' in html.unescape(result._repr_html_())
    assert dpsc.solve(game, min_gain=advice).structure == result.forgone.structure

    monkeypatch.setattr(layout, "in_notebook", lambda: True)
    assert all('give sharing="nucleolus"' in str(item) and "--" not in str(item) for item in (result, result.forgone))
    assert "--sharing" in record_of(result).forgone.reason  # a saved result may be shown by the command
