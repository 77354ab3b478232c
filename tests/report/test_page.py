"""The page says what the result says, needs nothing from outside, and keeps names as text."""

import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib as mpl
import pytest
from matplotlib import pyplot

import dpsc
from dpsc.api.recording import record_with_alternatives
from dpsc.report import page as report
from dpsc.report.pictures.interactive import scripts

NAMES = {"A": '<script>alert("A")</script>', "B": "{{ 7*7 }} & $x^$", "C": '_東京" onload="x'}


class Page(HTMLParser):
    """The tags, the text of each section, and the pictures."""

    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.sections, self.section = html, [], {}, ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "section":
            self.section = dict(attributes)["id"]

    def handle_data(self, text):
        self.sections[self.section] = f"{self.sections.get(self.section, '')} {text.strip()}".strip()

    @property
    def pictures(self):
        sources = (attributes["src"] for tag, attributes in self.tags if tag == "img")
        return [ElementTree.fromstring(base64.b64decode(s.removeprefix("data:image/svg+xml;base64,"))) for s in sources]


def page(result):
    return report.page(record_with_alternatives(result), "dpsc result")


@pytest.fixture(scope="module")
def result():
    tiny = dpsc.example("tiny")
    tables = {name: getattr(tiny, name).replace(NAMES) for name in ("firms", "dcs", "demand")}
    return dpsc.solve(tiny.replace(**tables), workers=1)


@pytest.fixture(scope="module")
def written(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    result.write(path)
    return Page(path.read_text(encoding="utf-8"))


def test_the_page_has_the_results_own_words(result, written):
    assert str(result).splitlines()[1] in written.sections["recommendation"]
    assert str(result.reference) in written.sections["check"]
    assert "Sharing: proportional" in written.sections["assumptions"]
    for at, firm in enumerate(result.firms.itertuples(), 1):
        section, explanation = written.sections[f"firm-{at}"], result.explain(firm.firm, count=3)
        assert f"from {firm.alone:,.0f} to {firm.profit:,.0f}: a gain of {firm.change:,.0f}" in section
        assert explanation.reason in section
        assert all(coalition in section for coalition in explanation.table["coalition"])
    assert len(written.pictures) == 7 + 3 * 3


def test_the_page_opens_by_saying_that_it_is_for_the_broker_alone(written):
    assert re.search(r"<body>\s*<p [^>]*>For the broker alone", written.html)


def test_names_are_text(written):
    assert "<script>alert" not in written.html
    assert sum(tag == "script" for tag, _ in written.tags) == len(scripts()) + 1  # and the map's data
    assert not any("onload" in attributes for _, attributes in written.tags)
    assert all(name in written.sections["gains"] for name in NAMES.values())
    assert {NAMES["B"], NAMES["C"]} <= set(written.pictures[0].itertext())
    assert not any(element.tag.endswith("script") for picture in written.pictures for element in picture.iter())


def test_nothing_comes_from_outside(written):
    # Bokeh's script holds addresses that it does not use. tests/report/test_browser.py watches what it does.
    assert not re.search(r"https?:|url\(|@import", written.html.replace(scripts()[0].code, ""))
    places = {f"#{attributes['id']}" for _, attributes in written.tags if "id" in attributes} | {"data:,"}
    assert {attributes["href"] for _, attributes in written.tags if "href" in attributes} <= places
    assert all(attributes["src"].startswith("data:") for _, attributes in written.tags if "src" in attributes)
    links = [v for p in written.pictures for e in p.iter() for name, v in e.attrib.items() if name.endswith("href")]
    assert all(link.startswith(("#", "data:image/png;")) for link in links)


def test_a_page_is_known_again_and_is_the_same_under_any_style(tmp_path):
    result = dpsc.solve(dpsc.Game.from_values({("A",): 10, ("B",): 30, ("A", "B"): 32}, kind="cost", sharing="epm"))
    path, figures = tmp_path / "report.html", pyplot.get_fignums()
    result.write(path)
    first = path.read_bytes()
    assert b'<meta name="generator" content="dpsc result">' in first[:300]
    with mpl.rc_context({"text.color": "white", "svg.fonttype": "path"}):
        before = dict(mpl.rcParams)
        result.write(path)
        assert dict(mpl.rcParams) == before
    assert path.read_bytes() == first
    assert pyplot.get_fignums() == figures
    sections = Page(first.decode()).sections
    assert "Its cost goes from 30 to 24: a saving of 6 (20.0%)." in sections["firm-2"]
    assert not {"network", "check"} & set(sections)


def test_an_unstable_structure_is_not_passed_off_as_stable():
    cycle = {(a, b): {a: 3, b: 2} for a, b in ("AB", "BC", "CA")}
    sections = Page(page(dpsc.solve(dpsc.Game.from_payoffs({(f,): {f: 0} for f in "ABC"} | cycle)))).sections
    assert "Not stable" in sections["recommendation"]
    assert any("could do better, with partners who would agree" in text for text in sections.values())
    assert any("stays alone. Its profit stays at 0." in text for text in sections.values())


def test_side_payments_without_coordinates_or_pictures_for_each_firm(monkeypatch):
    monkeypatch.setattr(report, "MOST_PICTURED", 1)
    tiny = dpsc.example("tiny")
    outbound = tiny.dcs[["dc"]].merge(tiny.zones[["zone"]], "cross").assign(distance=[0, 400, 400, 0, 200, 200])
    network = tiny.replace(zones=tiny.zones[["zone"]], outbound=outbound, capacity=1000)
    result = dpsc.solve(network, sharing="nucleolus", workers=1)
    written = Page(page(result))
    assert len(written.pictures) == 5
    rows = result.payments
    payments = result.firms["firm"].map(lambda f: rows["amount"] @ (1 * (rows["payee"] == f) - (rows["payer"] == f)))
    assert f"receives {payments.max():,.0f} on balance" in written.sections[f"firm-{payments.argmax() + 1}"]
    assert f"pays {-payments.min():,.0f} on balance" in written.sections[f"firm-{payments.argmin() + 1}"]


def test_the_page_has_contents_and_its_map_before_any_long_list(written):
    contents = re.search("<nav.*?</nav>", written.html, re.DOTALL)[0]
    assert set(re.findall('href="#(.*?)"', contents)) == set(written.sections) - {""}
    assert written.html.index('id="map"') < min(map(written.html.index, ("<table", '<ul class="coalitions"')))
