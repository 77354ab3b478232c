"""Coasts and borders lie where they should, and large maps stay small enough to mail."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path

import dpsc
from dpsc.api.recording import record_of
from dpsc.report import exports
from dpsc.report.pictures import atlas, interactive

ON_LAND = {"Paris": (2.35, 48.86), "Denver": (-105.0, 39.7), "Taupo": (176.3, -38.5), "Chukotka": (184.0, 67.0)}
AT_SEA = {"Biscay": (-4.0, 45.5), "Caspian": (50.5, 42.0), "Superior": (-87.5, 47.7), "Pacific": (185.0, -38.0)}


@pytest.mark.parametrize("reach", [1, 30])
@pytest.mark.parametrize("place", ON_LAND | AT_SEA)
def test_places_are_on_land_or_at_sea_however_the_map_is_cut(place, reach):
    point = np.array((ON_LAND | AT_SEA)[place])
    layers = atlas.outlines(point - reach, point + reach, reach / 150)
    around = sum(Path(ring).contains_point(point) for ring in layers["land"] + layers["lakes"])
    assert around % 2 == (place in ON_LAND)


@pytest.mark.parametrize(("layer", "point"), [("borders", (-105.0, 49.0)), ("states", (-109.05, 37.0))])
def test_borders_run_through_known_points(layer, point):
    lines = atlas.outlines(np.array(point) - 3, np.array(point) + 3, 0.01)[layer]
    assert min(np.hypot(*(line - point).T).min() for line in lines) < 0.3


def test_only_a_map_of_the_globe_has_land():
    from matplotlib.figure import Figure

    for name, expected in (("us-retail", True), ("tiny", False)):
        ax = dpsc.solve(dpsc.example(name), max_size=1, workers=1).plot.map(Figure().subplots())
        assert any(layer.get_gid() == "land" for layer in ax.collections) == expected


@pytest.fixture(scope="module")
def large():
    """Six firms that each serve the same 3,000 zones, over the long coasts of Europe."""
    rng, firms = np.random.default_rng(3), list("ABCDEF")

    def sites(count):
        return {"lat": rng.uniform(37, 64, count), "lon": rng.uniform(-9, 28, count)}

    zones = pd.DataFrame({"zone": [f"Postal district {number:05}" for number in range(3000)], **sites(3000)})
    network = dpsc.Network(
        pd.DataFrame({"firm": firms, "price": 900, "order_cost": 50, "supplier_lat": 50, "supplier_lon": 9}),
        pd.DataFrame(
            {"dc": firms, "firm": firms, **sites(6), "capacity": 1e9, "holding_cost": 2, "warehousing_cost": 1}
        ),
        zones,
        pd.DataFrame({"firm": firms}).merge(zones["zone"], "cross").assign(demand=rng.lognormal(5, 1, 18_000)),
    )
    return record_of(dpsc.solve(network, assignment="nearest", workers=1))


def test_a_page_of_3000_zones_is_under_10_mb(large):
    assert len(large.structure) < 6 and len(exports.file_bytes(large, ".html")) < 10e6


def test_too_many_flows_are_summed_over_the_firms_and_then_cut(large, monkeypatch):
    monkeypatch.setattr(interactive, "MOST_FLOWS", 12_000)
    data = interactive.map_data(large, None)
    assert data["partial"] and not data["choices"] and len(data["flows"]["alone"]["zone"]) == 12_000
    assert sum(data["flows"]["together"]["volume"]) == pytest.approx(large.assignments["demand"].sum(), rel=1e-4)
    assert set(interactive.map_data(large, "C")["flows"]["alone"]["firm"]) == {2}
