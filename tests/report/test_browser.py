"""The pages in headless Chromium. Any console error, and any request for another file, fails the test."""

import io
import os
import shutil
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import dpsc
from dpsc.api.recording import write_firm_reports
from dpsc.report.pictures import palette

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
# Each of these would show as markup, or run, if it were not kept as text.
A, B, C = "</script><b id=x>A", "<img src=x onerror=alert(1)>", "$$x^2$$ @name & Co"
DEPOT, TOWN = "<i id=x>Lyon</i> <!--", "<b id=x>Madrid</b> @{x}"
FIGURE = "Bokeh.documents[0].roots()[0]"


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("DPSC_BROWSER") or next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip("No browser to test the pages in. Install Chromium, or set DPSC_BROWSER to its path.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        # No name resolves, so that not even a faulty page reaches the network.
        browser = playwright.chromium.launch(executable_path=path, args=["--host-resolver-rules=MAP * ~NOTFOUND"])
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def result():
    firms = pd.DataFrame({"firm": [A, B, C], "price": 900, "order_cost": 50, "supplier_lat": 43, "supplier_lon": 0})
    dcs = pd.DataFrame({"dc": [DEPOT, "Kassel", "Toledo"], "firm": [A, B, C], "lat": [45.8, 51.3, 39.0]})
    dcs = dcs.assign(lon=[4.8, 9.5, -5.5], capacity=9000, holding_cost=2, warehousing_cost=10)
    zones = pd.DataFrame({"zone": [TOWN, "Berlin", "Milan"], "lat": [40.4, 52.5, 45.5], "lon": [-3.7, 13.4, 9.2]})
    demand = firms[["firm"]].merge(zones[["zone"]], "cross").assign(demand=range(100, 1000, 100))
    return dpsc.solve(dpsc.Network(firms, dcs, zones, demand, near_uplift=0, mid_uplift=0), sharing="epm", workers=1)


@pytest.fixture(scope="module")
def pages(browser, result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    write_firm_reports(result, folder / "firms", False)
    result.write(folder / "broker.html")
    firm = next((folder / "firms").glob("*script*.html"))
    return {"broker": folder / "broker.html", "firm": firm, "joint": folder / "firms" / "joint.html"}


@contextmanager
def opened(browser, path, width=1200, **options):
    context = browser.new_context(viewport={"width": width, "height": 800}, **options)
    page, faults = context.new_page(), []
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on(
        "request",
        lambda request: request.url == path.as_uri() or request.url.startswith("data:") or faults.append(request.url),
    )
    try:
        page.goto(path.as_uri())
        yield page
    finally:
        context.close()
    assert not faults


def ready(page):
    page.locator("#status", has_text="together").wait_for()
    page.locator("#canvas").scroll_into_view_if_needed()


def layer(page, name):
    return page.evaluate("name => Bokeh.documents[0].get_model_by_name(name).data", name)


def window(page):
    """The stretch of the map that is in view: left, right, bottom, top."""
    return page.evaluate(f"[{FIGURE}.x_range, {FIGURE}.y_range].flatMap(range => [range.start, range.end])")


def on_screen(page, kind, name):
    data, (left, right, bottom, top), box = layer(page, kind), window(page), page.locator("#canvas").bounding_box()
    x, y = (data[axis][data["name"].index(name)] for axis in "xy")
    return box["x"] + box["width"] * (x - left) / (right - left), box["y"] + box["height"] * (top - y) / (top - bottom)


def routes(page):
    """The flows that are drawn, as pairs of a DC's and a zone's name."""
    dcs, zones = (
        {(x, y): name for x, y, name in zip(d["x"], d["y"], d["name"])}
        for d in (layer(page, "dcs"), layer(page, "zones"))
    )
    flows = layer(page, "flows")
    return {(dcs[x0, y0], zones[x1, y1]) for x0, y0, x1, y1 in zip(*(flows[n] for n in ("x0", "y0", "x1", "y1")))}


def test_the_map_shows_each_plan_and_each_firm(browser, pages, result):
    with opened(browser, pages["broker"]) as page:
        ready(page)
        assert page.locator("#firm option").all_inner_texts() == ["All firms", A, B, C]
        for firm in ("All firms", B):
            rows = result.assignments if firm == "All firms" else result.assignments.query("firm == @firm")
            page.select_option("#firm", label=firm)
            for side, column in (("alone", "dc_alone"), ("together", "dc")):
                page.click(f"#{side}")
                assert routes(page) == set(zip(rows[column], rows["zone"]))
                assert page.inner_text("#status").startswith(f"{firm}, {side}: 3 zones")
        picture = np.array(Image.open(io.BytesIO(page.locator("#canvas").screenshot())).convert("RGB"))
        for colour, least in ((palette.SEA, 0.1), (palette.LAND, 0.3), (layer(page, "dcs")["fill"][-1], 1e-4)):
            assert (picture == list(bytes.fromhex(colour[1:]))).all(axis=2).mean() > least


def test_a_firm_can_hover_zoom_and_drag_and_names_stay_text(browser, pages, result):
    with opened(browser, pages["firm"]) as page:
        ready(page)
        assert not page.is_visible("#firm") and not page.is_visible(".stills")
        page.mouse.move(*on_screen(page, "zones", TOWN), steps=3)
        page.get_by_text(f"alone: {DEPOT} (100)").wait_for()
        assert page.get_by_text(f"{TOWN}, 100 units").is_visible()
        assert page.get_by_text(f"together: {result.assignments['dc'][0]} (100)").is_visible()
        page.mouse.move(*on_screen(page, "dcs", DEPOT), steps=3)
        page.get_by_text(f"{DEPOT}, DC of {A}").wait_for()
        assert page.locator("#x, img[src=x]").count() == 0

        whole = window(page)
        page.mouse.down()
        page.mouse.move(300, 300, steps=3)
        page.mouse.up()
        dragged = window(page)
        assert dragged[0] > whole[0] and dragged[1] - dragged[0] == pytest.approx(whole[1] - whole[0])
        with page.expect_console_message(lambda message: message.text == "zoomed"):
            page.evaluate(f"void {FIGURE}.x_range.change.connect(() => console.log('zoomed'))")
            page.mouse.wheel(0, -300)
        assert np.ptp(window(page)[:2]) < 0.9 * np.ptp(whole[:2])
        page.click("#reset")
        assert window(page) == pytest.approx(whole)
        page.click("#zoom-in")
        assert np.ptp(window(page)[:2]) < 0.9 * np.ptp(whole[:2])


@pytest.mark.parametrize("name", ["broker", "firm", "joint"])
def test_a_page_fits_a_phone_and_prints_with_its_still_maps(browser, pages, name):
    with opened(browser, pages[name], width=360) as page:
        if name != "joint":
            ready(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.locator("#x, img[src=x]").count() == 0 and all(n in page.inner_text("main") for n in (A, B, C))
        page.emulate_media(media="print")
        assert not page.is_visible("#explorer")
        assert page.locator(".stills img:visible").count() == (0 if name == "joint" else 2)
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_the_first_screen_tells_the_story_without_scripts(browser, pages, result):
    with opened(browser, pages["firm"], java_script_enabled=False) as page:
        offer = page.locator("#offer")
        assert (
            f"{result.firms['change'][0]:,.0f}" in offer.inner_text() and "of your logistics cost" in offer.inner_text()
        )
        assert len(offer.locator("h2").all()) == 4 and offer.bounding_box()["y"] + offer.bounding_box()["height"] < 800
        assert page.locator(".stills img:visible").count() == 2 and not page.is_visible("#explorer")


def test_the_map_works_as_a_notebook_shows_it(browser, result, tmp_path):
    path = tmp_path / "notebook.html"
    path.write_text(f'<meta charset="utf-8">{result.plot.interactive(firm=C)._repr_html_()}', encoding="utf-8")
    with opened(browser, path) as page:
        frame = page.frame_locator("iframe")
        frame.locator("#status", has_text=f"{C}, together").wait_for()
        frame.locator("#alone").click()
        assert frame.locator("#status").inner_text() == f"{C}, alone: 3 zones from 1 DC."


def swipe(page, *fingers):
    """Move each finger from its first point to its second, with real touch events."""
    session = page.context.new_cdp_session(page)
    for kind, done in (("touchStart", 0), *(("touchMove", step / 6) for step in range(1, 7))):
        points = [dict(zip("xy", np.add(start, done * np.subtract(end, start)).tolist())) for start, end in fingers]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


@pytest.mark.slow
def test_on_a_phone_a_tap_gives_figures_and_a_swipe_scrolls_the_page(browser, pages):
    with opened(browser, pages["firm"], width=360, has_touch=True, is_mobile=True) as page:
        ready(page)
        x, y = on_screen(page, "zones", "Berlin")
        page.touchscreen.tap(x - 12, y + 8)
        page.locator("#details", has_text="Berlin, 200 units").wait_for(timeout=5000)
        whole, box = window(page), page.locator("#canvas").bounding_box()
        y = box["y"] + box["height"] / 2
        swipe(page, ((160, y), (100, y)), ((200, y), (260, y)))
        page.wait_for_function(f"() => {FIGURE}.x_range.end - {FIGURE}.x_range.start < {np.ptp(whole[:2]) / 2}")
        page.tap("#reset")
        top = page.evaluate("scrollY")
        swipe(page, ((180, y + 100), (180, y - 100)))
        page.wait_for_function(f"() => scrollY > {top + 100}", timeout=5000)
        assert window(page) == pytest.approx(whole, abs=0.05 * np.ptp(whole[:2]))


@pytest.mark.slow
def test_the_keyboard_reaches_every_sites_figures_and_moves_the_map(browser, pages):
    with opened(browser, pages["firm"]) as page:
        ready(page)
        page.focus("#together")
        page.keyboard.press("Tab")
        names = []
        for _ in range(len(layer(page, "dcs")["name"]) + 3):
            page.keyboard.press("ArrowDown")
            names.append(page.inner_text("#details b", timeout=5000))
        assert set(names) == {*layer(page, "dcs")["name"], TOWN, "Berlin", "Milan"}
        assert "alone:" in page.inner_text("#details") and page.locator("#x").count() == 0
        whole = window(page)
        page.focus("#canvas")
        page.keyboard.press("+")
        page.keyboard.press("ArrowRight")
        assert np.ptp(window(page)[:2]) < np.ptp(whole[:2]) and np.mean(window(page)[:2]) > np.mean(whole[:2])


def two_firms(demand, capacity, **options):
    """Each firm's DCs lie far apart, by one zone each. Ash has two, and Beech's is by Ash's western zone."""
    dcs = {"dc": ["East", "Annex", "West"], "firm": ["Ash", "Ash", "Beech"], "x": [900, 700, 0], "y": [0, 200, 0]}
    zones = {"zone": ["Bay", "Cape"], "x": [50, 850], "y": [100, 100]}
    demand = {"firm": ["Ash", "Beech"], "zone": ["Bay", "Cape"], "demand": demand}
    network = dpsc.Network(None, dcs | {"capacity": capacity}, zones, demand, transport_per_distance=1)
    return dpsc.solve(network, workers=1, **options)


def figures_of(page, name):
    page.select_option("#site", label=name, timeout=5000)
    return page.inner_text("#details")


@pytest.mark.slow
def test_a_dc_that_holds_only_guests_is_in_use(browser, tmp_path):
    two_firms([100, 80], [500, 0, 500]).for_firm("Ash").write(tmp_path / "Ash.html")
    with opened(browser, tmp_path / "Ash.html") as page:
        ready(page)
        dcs = layer(page, "dcs")
        assert {name for name, fill in zip(dcs["name"], dcs["fill"]) if fill == "white"} == {"Annex"}
        assert "together: 0 units, and 80 for partners" in figures_of(page, "East")


@pytest.mark.slow
def test_a_zone_that_is_split_alone_shows_each_of_its_dcs(browser, tmp_path):
    result = two_firms([100, 80], [500, 70, 500], assignment="split")
    result.for_firm("Ash").write(tmp_path / "Ash.html")
    assert result.dcs["load_alone"].tolist() == pytest.approx([30, 70, 80])
    with opened(browser, tmp_path / "Ash.html") as page:
        ready(page)
        page.click("#alone")
        assert routes(page) == {("Annex", "Bay"), ("East", "Bay")}
        assert "alone: Annex (70), East (30)" in figures_of(page, "Bay")
        assert "alone: 30 units" in figures_of(page, "East")


@pytest.mark.parametrize("name", ["broker", "firm", "joint"])
def test_long_names_fit_a_phone_and_no_type_is_tiny(browser, name, tmp_path):
    long = {firm: f"Nahrungsmittelgroßhandelsgenossenschaft{firm}verwaltung und Söhne GmbH & Co. KG" for firm in "ABC"}
    result = dpsc.solve(dpsc.Game.from_values({(n,): 1e7 for n in long.values()} | {tuple(long.values()): 4e7}))
    {"broker": result, "firm": result.for_firm(long["A"]), "joint": result.joint()}[name].write(tmp_path / "page.html")
    with opened(browser, tmp_path / "page.html", width=360) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.evaluate("[...document.querySelectorAll('td.name')].every(cell => cell.offsetWidth < 300)")
        sizes = "[...document.querySelectorAll('main *')].map(one => parseFloat(getComputedStyle(one).fontSize))"
        assert min(page.evaluate(sizes)) >= 13


@pytest.mark.slow
def test_the_map_shows_today_even_at_a_dc_of_a_firm_that_is_no_partner(browser, result, tmp_path):
    network = result.network.replace(current_dc=["Kassel"] * 6 + [None] * 3)
    apart = dpsc.solve(network, max_size=1, workers=1)
    for report, whose in ((apart, "All firms"), (apart.for_firm(A), A)):
        report.write(tmp_path / "page.html", force=True)
        with opened(browser, tmp_path / "page.html", width=390) as page:
            page.wait_for_selector("#status:not(:empty)")
            page.click("#today")
            page.select_option("#site", label="Kassel")
            assert page.inner_text("#status") == f"{whose}, today: 3 zones from 1 DC."
            assert f"DC of {B}\ntoday: {'600' if whose == A else '2,100'} units" in page.inner_text("#details")


@pytest.mark.slow
def test_a_settlement_and_a_statement_fit_a_phone_and_keep_names_as_text(browser, result, tmp_path):
    rows = result.assignments[["firm", "zone", "demand"]]
    year = dpsc.settle(result, rows.assign(demand=rows["demand"] * 9))
    for report, name in ((year, "year.html"), (year.for_firm(A), "firm.html")):
        report.write(tmp_path / name)
        with opened(browser, tmp_path / name, width=375) as page:
            assert page.evaluate("document.documentElement.scrollWidth") == 375 and not page.locator("#x").count()
            invoices = page.locator("section", has=page.locator("h2", has_text="Invoices"))
            assert B in invoices.inner_text() and DEPOT in invoices.inner_text()
            assert page.locator(".notice.secret").count() == (report is year)
