"""The pictures show the result's own figures, legibly, whatever the names and the network."""

import subprocess
import sys
from functools import cache
from itertools import combinations

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

import dpsc
from dpsc.report.pictures.palette import COLOURS, looks_of

PICTURES = ("map", "gains", "breakdown", "capacity", "service")
NAMES = {"A": r"$\oops{$", "B": "_x <b>", "C": "Ωμέγα 東京"}


@cache
def solved(example, **options):
    return dpsc.solve(dpsc.example(example), workers=1, **options)


@cache
def in_pairs(firms):
    network = dpsc.generate(firms, 24, 1)
    return dpsc.solve(network, assignment="nearest", stability="individual", max_size=2, workers=1)


def axes(columns=1, size=(7, 5)):
    return Figure(size).subplots(1, columns)


def part(ax, gid):
    return next(artist for artist in ax.get_children() if artist.get_gid() == gid)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def rows(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def tiny_with(**changes):
    return dpsc.solve(dpsc.example("tiny").replace(**changes), workers=1)


def test_a_gain_is_as_long_as_its_figure():
    result = in_pairs(12)
    ax = result.plot.gains(axes())
    lengths = dict(zip(rows(ax), (bar.get_width() for bar in ax.patches)))
    assert lengths == pytest.approx(result.firms.set_index("firm")["change"].to_dict())


@pytest.mark.parametrize(("sharing", "firm"), [("proportional", None), ("nucleolus", None), ("nucleolus", "C")])
def test_the_breakdown_leads_from_one_profit_to_the_other(sharing, firm):
    result = solved("tiny", sharing=sharing)
    ax = result.plot.breakdown(axes(), firm=firm)
    firms, lines = (t[t["firm"] == firm] if firm else t for t in (result.firms, result.breakdown))
    changes = lines.groupby("line", sort=False)["change"].sum()[: 6 if firm else 5]
    assert [bar.get_width() for bar in ax.patches] == pytest.approx(list(changes), abs=1e-6)
    starts, ends = [bar.get_x() for bar in ax.patches], [bar.get_x() + bar.get_width() for bar in ax.patches]
    assert [*starts, firms["profit"].sum()] == pytest.approx([firms["alone"].sum(), *ends])
    assert ("side payments" in rows(ax)) == bool(firm)


@pytest.mark.parametrize("side", ["load_alone", "load"])
def test_capacity_stacks_each_load_in_the_colour_of_its_firm(side):
    result = solved("us-retail")
    ax, owners = result.plot.capacity(axes()), dict(zip(COLOURS, result.game.firms))
    drawn, filled = {}, dict.fromkeys(rows(ax), 0)
    for bar in (bar for bar in ax.patches if bar.get_gid() == side):
        dc = rows(ax)[round(bar.get_center()[1])]
        assert bar.get_x() == pytest.approx(filled[dc])
        filled[dc] += bar.get_width()
        drawn[owners[to_hex(bar.get_facecolor()).upper()], dc] = bar.get_width()
    loads = result.loads.set_index(["firm", "dc"])[side]
    assert drawn == pytest.approx(loads[loads > 0].to_dict())


def test_the_service_curves_pass_through_the_service_table():
    result = solved("us-retail")
    ax, expected = result.plot.service(axes(), firm="birch"), result.service.set_index("firm").loc["Birch"]
    for side, suffix in (("alone", "_alone"), ("together", "")):
        x, y = part(ax, side).get_xydata().T
        assert [y[x < 100][-1], y[x < 300][-1]] == pytest.approx([expected[f"near{suffix}"], expected[f"mid{suffix}"]])


def test_the_flows_of_a_firm_join_its_zones_to_their_dcs():
    result = solved("us-retail")
    dcs, zones = (t.set_index(t.columns[0])[["lon", "lat"]] for t in (result.network.dcs, result.network.zones))
    served = result.assignments[result.assignments["firm"] == "Fir"]
    for ax, column in zip(result.plot.map(axes(2), firm="Fir"), ("dc_alone", "dc")):
        drawn = {(*path.vertices[0], *path.vertices[-1]) for path in part(ax, "flows").get_paths()}
        assert drawn == {(*dcs.loc[dc], *zones.loc[zone]) for dc, zone in zip(served[column], served["zone"])}
        sizes, demand = part(ax, "zones").get_sizes(), served["base_demand"].sort_values(ascending=False)
        assert sizes / sizes[0] == pytest.approx(demand.to_numpy() / demand.max())


def test_service_distances_are_circles_on_the_sphere_across_the_date_line():
    tiny = dpsc.example("tiny")
    network = dpsc.Network(
        tiny.firms.drop(columns=["supplier_x", "supplier_y"]).assign(supplier_lat=60, supplier_lon=179),
        tiny.dcs.drop(columns=["x", "y"]).assign(lat=[59, 61, 60], lon=[175, -175, 179]),
        pd.DataFrame({"zone": ["Bay", "Cape"], "lat": [59, 61], "lon": [174, -174]}),
        tiny.demand,
    )
    ax = dpsc.solve(network, workers=1).plot.map(axes(2))[0]
    assert np.ptp(ax.get_xlim()) < 30
    assert ax.get_aspect() == pytest.approx(2, rel=0.01)
    for name, miles in (("near", 100), ("mid", 300)):
        ring = part(ax, name).get_paths()[0].vertices  # of the largest DC
        assert network._data.between(np.array([[-175.0, 61]]), ring) == pytest.approx(miles)


@pytest.mark.parametrize("firms", [12, 30])
def test_a_firm_keeps_its_look_and_no_other_has_it(firms):
    result = in_pairs(firms)
    gains, capacity, chart = (getattr(result.plot, name)(axes()) for name in ("gains", "capacity", "map"))
    bars = {firm: (to_hex(bar.get_facecolor()), bar.get_hatch()) for firm, bar in zip(rows(gains), gains.patches)}
    assert len(set(bars.values())) == firms
    for firm, patch in zip(legend(capacity)[:-1], capacity.get_legend().legend_handles):
        assert (to_hex(patch.get_facecolor()), patch.get_hatch()) == bars[firm]
    markers = dict(zip(legend(chart)[:firms], chart.get_legend().legend_handles))
    assert {firm: to_hex(line.get_color()) for firm, line in markers.items()} == {f: bars[f][0] for f in bars}
    assert len({(line.get_color(), line.get_marker()) for line in markers.values()}) == firms
    last = result.game.firms[-1]
    assert to_hex(part(result.plot.service(axes(), firm=last), "together").get_color()) == bars[last][0]


# Machado, Oliveira and Fernandes (2009), at full severity.
@pytest.mark.parametrize(
    "vision",
    [
        np.eye(3),
        [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
        [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
        [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
    ],
    ids=["normal", "protanopia", "deuteranopia", "tritanopia"],
)
def test_the_colours_stay_apart(vision):
    linear = ((np.array([to_rgb(colour) for colour in COLOURS]) + 0.055) / 1.055) ** 2.4
    to_xyz = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])
    x, y, z = np.cbrt(to_xyz @ (vision @ linear.T).clip(0, 1))
    lab = np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])
    assert min(np.linalg.norm(a - b) for a, b in combinations(lab, 2)) > 15


@pytest.mark.parametrize("result", [lambda: solved("us-retail"), lambda: in_pairs(30)], ids=["us-retail", "30 firms"])
def test_every_dc_is_labelled_and_no_labels_overlap_at_any_size(result):
    ax = result().plot.map(axes())
    for size in ((5, 5), (10, 8)):
        ax.figure.set_size_inches(size)
        ax.figure.draw_without_rendering()
        boxes = {text.get_text(): text.get_window_extent() for text in ax.texts if text.get_visible()}
        assert set(result().dcs["dc"]) <= set(boxes)
        assert not any(a.overlaps(b) for a, b in combinations(boxes.values(), 2))


@pytest.mark.filterwarnings("ignore:Glyph")
def test_names_are_text():
    tiny = dpsc.example("tiny")
    tables = {name: getattr(tiny, name).replace(NAMES | {"West": "$a^$"}) for name in ("firms", "dcs", "demand")}
    plot, drawn = tiny_with(**tables).plot, {}
    for name in PICTURES:
        drawn[name] = getattr(plot, name)(axes(), **({} if name == "gains" else {"firm": NAMES["A"]}))
        drawn[name].figure.draw_without_rendering()  # either name with dollars is an error as mathematics
    assert rows(drawn["gains"]) == legend(drawn["capacity"])[:3] == list(NAMES.values())
    assert legend(drawn["map"])[:2] == list(NAMES.values())[:2]


def odd_network():
    """A makes a loss, B has no demand, and C has a second DC with no capacity."""
    tiny = dpsc.example("tiny")
    closed = tiny.dcs[2:].assign(dc="Closed", capacity=0)
    demand = tiny.demand[tiny.demand["firm"] != "B"]
    return tiny_with(demand=demand, dcs=pd.concat([tiny.dcs, closed], ignore_index=True), price={"A": 10})


def one_firm_at_one_point():
    tiny = dpsc.example("tiny")
    return tiny_with(firms=tiny.firms[:1], dcs=tiny.dcs[:1], zones=tiny.zones[:1], demand=tiny.demand[:1])


@pytest.mark.parametrize(("make", "firms"), [(odd_network, [None, "B"]), (one_firm_at_one_point, [None])])
def test_odd_networks_draw_without_nonsense(make, firms):
    plot = make().plot
    for ax in [plot.gains(axes())] + [
        getattr(plot, p)(axes(), firm=f) for p in PICTURES if p != "gains" for f in firms
    ]:
        ax.figure.draw_without_rendering()
        assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()
        assert not any(word in text.get_text() for text in ax.texts for word in ("nan", "inf"))


def test_a_game_from_a_table_has_gains_only():
    game = dpsc.Game.from_values({("A",): 10, ("B",): 30, ("A", "B"): 32}, kind="cost", sharing="epm")
    plot = dpsc.solve(game).plot
    ax = plot.gains(axes())
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([2, 6])
    assert "saves" in ax.get_title("left")
    for name in set(PICTURES) - {"gains"}:
        with pytest.raises(dpsc.InputError, match="needs a network"):
            getattr(plot, name)()


def test_the_still_map_fills_a_dc_that_holds_only_guests_and_shows_split_zones():
    dcs = {"dc": ["East", "Annex", "West"], "firm": list("AAB"), "x": [900, 700, 0], "y": 0, "capacity": [500, 70, 500]}
    zones = {"zone": ["Bay", "Cape"], "x": [50, 850], "y": 100}
    demand = {"firm": ["A", "B"], "zone": ["Bay", "Cape"], "demand": [100, 80]}
    result = dpsc.solve(dpsc.Network(None, dcs, zones, demand, transport_per_distance=1), assignment="split")
    assert result.dcs[["load_alone", "load"]].to_numpy().round().tolist() == [[30, 80], [70, 0], [80, 100]]
    for ax, used in zip(result.plot.map(firm="A"), ({900, 700}, {900, 0})):
        assert {line.get_xdata()[0] for line in ax.lines if line.get_markeredgecolor() == "black"} == used


def test_a_map_needs_coordinates():
    tiny = dpsc.example("tiny")
    outbound = tiny.dcs[["dc"]].merge(tiny.zones[["zone"]], "cross").assign(distance=50)
    plot = tiny_with(zones=tiny.zones[["zone"]], outbound=outbound).plot
    with pytest.raises(dpsc.InputError, match="needs coordinates"):
        plot.map()
    partly = tiny_with(zones=tiny.zones.assign(x=[0, None], y=[0, None]), outbound=outbound)
    assert "1 site not located" in legend(partly.plot.map(axes()))


def test_the_axes_given_are_the_axes_returned():
    plot, single, pair = solved("tiny").plot, axes(), axes(2)
    assert plot.map(single) is single
    assert single.get_title("left") == "Together"
    assert plot.map(pair) == tuple(pair)
    assert [ax.get_title("left") for ax in pair] == ["Alone", "Together"]
    for mistake in (lambda: plot.map(axes(3)), lambda: plot.service("A"), lambda: plot.capacity(firm="Z")):
        with pytest.raises(dpsc.InputError):
            mistake()


def test_new_figures_leave_the_settings_alone():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    before = dict(mpl.rcParams)
    for name in PICTURES:
        figure = np.ravel(getattr(solved("tiny").plot, name)())[0].figure
        assert pyplot.fignum_exists(figure.number)
        pyplot.close(figure)
    assert dict(mpl.rcParams) == before


def test_importing_dpsc_does_not_import_matplotlib():
    code = "import sys, dpsc.api, dpsc.cli; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_sixty_firms_look_different():
    assert len(set(looks_of([str(firm) for firm in range(60)]).values())) == 60
