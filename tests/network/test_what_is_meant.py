"""Tables among notes and second headers, names that a spreadsheet changed, and figures that go unused or unseen."""

import openpyxl
import pytest
from saving import as_csv, both_formats, edited, example, folder, only, problems, says, tables, workbook

import dpsc

LONG = "A,Bay,100\nA,Cape,200\nB,Bay,200\nB,Cape,100\nC,Bay,120\nC,Cape,80"
WIDE = "Bay,100,200,120\nCape,200,100,80"
DCS = "West,A,0,0,400,2,10\nEast,B,400,0,500,2,10\nCentre,C,200,0,250,2,10"
DC_HEADER = "dc,firm,x,y,capacity,holding_cost,warehousing_cost"


@both_formats
@pytest.mark.parametrize(
    "texts",
    [
        {"demand": f"zone,Demand,,\n,A,B,C\n{WIDE}"},
        {"demand": f"Customer,Firm,,\n,A,B,C\n{WIDE}"},
        {"demand": f",Demand,Demand,Demand\nzone,A,B,C\n{WIDE}"},
        {"demand": f"firm,A,B,C\nzone,,,\n{WIDE}"},
        {"demand": f"zone,A,B,C,Notes\n{WIDE},ask Ann"},
        {"demand": f"zone,A,B,C,,Checked by Ann\n{WIDE}\n,,,,,and by Bo"},
        {"demand": f"firm,zone,demand\n{LONG}\nSource: the sales system"},
        {"demand": "firm,zone,demand\n" + LONG.replace("B,Bay", "firm,zone,demand\nB,Bay")},
        {"demand": f"firm,zone,Qty\n{LONG}"},
        {"dcs": f"dc,firm,Location,,capacity,Holding,Warehousing\n,,x,y,,cost,cost\n{DCS}"},
        {"dcs": f"{DC_HEADER}\nUnits,,mi,mi,cases/yr,$/case,$/case\n{DCS}"},
        {"dcs": f"{DC_HEADER},note\n{DCS}\n,,,,,,,Centre opens in May"},
        {"dcs": f"{DC_HEADER}\n{DCS}\n\n\n,,,,,,,,,ask Ann"},
        {"dcs": f"{DC_HEADER}\n{DCS}\n\nThese were checked by Ann and Bo"},
        {"zones": "zone,x,y,Zip code,Store no.,population\nBay,0,0,10001,4,900\nCape,400,0,10002,7,800"},
        {"demand": f"```\nzone,A,B,C\n{WIDE}\n```"},
        {"Read me": "Made by Ann, in 2026\nVersion,2"},
    ],
    ids=lambda texts: next(iter(texts.values()))[:70],
)
def test_what_stands_round_a_table_is_no_part_of_it(tmp_path, save, texts):
    network = dpsc.read(save(tmp_path, tables(**texts)))
    assert network == example("tiny") and not network.warnings, network.warnings


def renamed(**names):
    return {table: [[names.get(cell, cell) for cell in row] for row in rows] for table, rows in tables().items()}


@both_formats
@pytest.mark.parametrize("header", ["From,To,Distance", "origin_id,destination_id,dist", "Ship from,zone,distance"])
def test_origin_and_destination(tmp_path, save, header):
    lanes = tables(outbound=f"{header}\nWest,1,2\nEast,2,15")["outbound"]
    network = dpsc.read(save(tmp_path, renamed(Bay="1", Cape="2") | {"outbound": lanes}))
    assert network.outbound.to_numpy().tolist() == [["West", "1", 2], ["East", "2", 15]]


def test_origin_gives_way_to_a_title_that_says_more(tmp_path):
    network = dpsc.read(folder(tmp_path, tables(inbound="origin,company,to,distance\nLeeds,A,West,210")))
    assert network.inbound.to_numpy().tolist() == [["A", "West", 210]]


@pytest.mark.parametrize("header", ["site,town,length\n", "von,nach,Entfernung\n", ""])
def test_a_row_of_data_is_not_the_header_of_a_matrix(tmp_path, header):
    content = renamed(Bay="1", Cape="2") | {"outbound": f"{header}West,1,2\nEast,2,15"}
    assert only(problems(folder(tmp_path, content)), "outbound.csv, row 1 … Head the columns dc, zone, distance")


@both_formats
@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ({"dcs": f"{DC_HEADER},rent\n{DCS},9000"}, 'dcs.csv, row 1: the column "rent" holds figures and is not used'),
        ({"dcs": f"{DC_HEADER},handling cost\n{DCS},$4"}, 'the column "handling cost" holds figures'),
        ({"dcs": f"{DC_HEADER},Monthly fixed cost\n{DCS},4"}, 'no column "fixed_cost" … first convert'),
        ({"demand": f"firm,zone,demand,2027\n{LONG},90"}, 'the column "2027" holds figures'),
        ({"demand": f"zone,A,B,C,,\n{WIDE},,380"}, "demand.csv, row 1: column 6 holds figures"),
        ({"parameters": "parameter,value,high\nnear_uplift,0.2,0.3"}, 'the column "high" holds figures'),
        ({"Rents": "dc,rent\nWest,100\nEast,200"}, '"Rents … holds figures and is not used'),
        ({"demand 2027": f"zone,A,B,C\n{WIDE}"}, '"demand 2027 … holds figures and is not used'),
    ],
)
def test_figures_that_are_not_used_are_named(tmp_path, save, texts, expected):
    network = dpsc.read(save(tmp_path, tables(**texts)))
    assert network == example("tiny") and only(network.warnings, expected), network.warnings


@pytest.mark.parametrize(
    "texts",
    [
        {"demand": "firm,zone,demand,\nA,Bay,1,200\nB,Bay,200,"},
        {"demand": "firm,zone,demand,\nA,Bay,1,200\nB,Bay,2,300"},
        {"demand": "firm,zone,demand,note\nA,Bay,1,200\nB,Bay,200,"},
        {"demand": "firm,zone,demand,checked by\nA,Bay,1,200\nB,Bay,200,Ann"},
        {"demand": "firm,zone,demand,extra\nA,Bay,1,200\nB,Bay,200"},
        {"demand": "zone,A,B,C,\nBay,100,100,1,200\nCape,200,100,80,"},
        {"demand": "zone,A,B,C\nBay,1,000,50\nCape,200,100"},
        {"dcs": f"{DC_HEADER},note\n" + DCS.replace("0,0,400", "0,0,1,200")},
        {"dcs": "dc,firm,x,y,capacity,storage\nWest,A,0,0,1,200\nEast,B,400,0,500,\nCentre,C,9,0,250,"},
        {"parameters": "parameter,value,unit\nmid_distance,1,200\nnear_distance,100,mi"},
    ],
)
def test_a_number_that_spills_into_an_empty_column_is_refused(tmp_path, texts):
    found = problems(folder(tmp_path, tables() | texts))
    assert only(found, "row 2: 1, …  one number cut in two … put quotes"), found


@pytest.mark.parametrize(
    "demand", ["zone,A,B,C\nBay,1,200,50\nCape,200,100", "firm,zone,demand,extra\nA,Bay,1,200\nB,Bay,200,\nC,Bay,9,"]
)
def test_or_is_warned_of_where_the_cells_may_be_two_figures(tmp_path, demand):
    assert says(dpsc.read(folder(tmp_path, tables() | {"demand": demand})).warnings, "row 2: 1,200 may be one number")


@both_formats
@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        ("zones: Bay -> The town,How far east,How far north\nBay", "zones.csv, row 2: this row has words"),
        ("outbound: + origin,destination,distance\nBay,West,5\nCape,East,6", "row 1 … Swap their headers"),
        ("demand: B,C -> B,C,A,B", 'row 1: firm "A" has two columns … Likewise B'),
        ("zones: Bay,0,0\nCape -> ,0,0\n", 'zones.csv, row 1: the column "zone" is empty'),
        ("dcs: + ,,,,1150,,", "dcs.csv, row 5: dc is empty"),
        ("dcs: + Total,,,,1150,,", 'dcs.csv, row 5: "Total" looks like a totals row'),
        ("dcs: Centre,C -> West,C", 'dcs.csv, row 4: DC "West" is also in row 2'),
        (f"dcs: {DCS} -> {DCS.replace(',10', ',')}", "row 2: warehousing_cost is empty … 2 more rows"),
        ("outbound: + dc,zone,distance\nWest,Bay,-1\nEast,Bay,-1", 'row 2: distance is -1 … "no route"'),
        ("outbound: + dc,zone,distance\nWest,Bay,N/A\nEast,Bay,N/A", 'row 2: distance "N/A" … "no route"'),
        ("outbound: + dc,zone,cost\nWest,Bay,1\nWest,Bay,2\nWest,Bay,3", "2 rows repeat … Keep one row for each lane"),
    ],
)
def test_one_cause_is_one_problem(tmp_path, save, edit, expected):
    found = problems(save(tmp_path, edited("tiny", edit)))
    assert only(found, expected), found


def test_shipment_lines_are_added_up_on_request():
    lines = {"firm": ["A", "A", "B", "A"], "zone": "Bay", "demand_to_add": [10, 20.5, 7, None], "date": "2026-05-01"}
    assert example("tiny").replace(demand=lines).demand.to_numpy().tolist() == [["A", "Bay", 30.5], ["B", "Bay", 7]]


@pytest.mark.parametrize(
    ("defined", "typed"), [("21381", "21382"), ("Zone 12", "Zone 13"), ("Portland OR", "Portland ME"), ("East", "West")]
)
def test_another_place_is_not_offered_as_a_spelling(tmp_path, defined, typed):
    content = renamed(Cape=defined) | {"demand": renamed(Cape=typed)["demand"]}
    assert only(problems(folder(tmp_path, content)), f'"{typed}" is not in zones.csv. Add it there')


@pytest.mark.parametrize(("defined", "typed"), [("00501", "501"), ("501", "00501")])
@pytest.mark.parametrize("demand", ["zone,A,B,C\n{},1,2,3", "firm,{}\nA,1\nB,2\nC,3"])
def test_a_lost_zero(tmp_path, defined, typed, demand):
    network = dpsc.read(folder(tmp_path, renamed(Cape=defined) | {"demand": demand.format(typed)}))
    assert set(network.demand["zone"]) == {defined}
    assert only(network.warnings, f'"{typed}" was read as "{defined}" … leading zero')


def test_a_lost_zero_that_fits_two_names_is_refused(tmp_path):
    content = renamed(Bay="0501", Cape="00501") | {"demand": "zone,A,B,C\n501,1,2,3"}
    assert only(problems(folder(tmp_path, content)), '"501" could be any of "0501" and "00501"')


@pytest.mark.parametrize(("page", "name"), [("mac_roman", "Genève"), ("cp850", "Köln"), ("iso8859_2", "Środa Śląska")])
def test_a_rare_code_page_is_taken_if_the_names_then_match(tmp_path, page, name):
    content = renamed(Cape=name)
    network = dpsc.read(folder(tmp_path, content | {"demand": as_csv(content["demand"]).encode(page)}))
    assert network.demand["zone"].tolist() == ["Bay", name] * 3 and not network.warnings


@pytest.fixture
def changed(tmp_path):
    """Saves the tables as a workbook, after a change to it."""

    def changed(change, content=None):
        path = workbook(tmp_path, content or tables())
        book = openpyxl.load_workbook(path)
        change(book)
        book.save(path)
        return path

    return changed


def formatted(code, **ranges):
    def change(book):
        for sheet, cells in ranges.items():
            for cell in (cell for row in book[sheet][cells] for cell in row):
                cell.number_format = code

    return change


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda book: setattr(book["parameters"], "sheet_state", "veryHidden"), 'sheet "parameters" is hidden'),
        (
            lambda book: setattr(book["demand"].row_dimensions[3], "hidden", True),
            "demand.csv, row 3: this row is hidden",
        ),
        (lambda book: book["dcs"].row_dimensions.group(2, 3, hidden=True), "dcs.csv, rows 2 and 3: these rows are"),
        (lambda book: setattr(book["demand"].column_dimensions["C"], "hidden", True), 'the column "B" is hidden'),
        (lambda book: book["dcs"].column_dimensions.group("E", "F", hidden=True), '"holding_cost" are hidden'),
        (formatted('0 "per month"', demand="B2:D3"), 'demand has a number format that shows "per month"'),
    ],
)
def test_what_a_workbook_hides_is_read_and_named(changed, change, expected):
    network = dpsc.read(changed(change))
    assert network == example("tiny") and only(network.warnings, expected), network.warnings


@pytest.mark.parametrize(
    "change",
    [
        lambda book: book["dcs"].row_dimensions.group(20, 30, hidden=True),
        lambda book: book["dcs"].column_dimensions.group("K", "Z", hidden=True),
        formatted('#,##0,"k"', demand="B2:D3"),
        formatted('_("$"* #,##0.00_)', firms="B2:C4"),
        formatted("00000", demand="B2:D3"),
    ],
)
def test_what_hides_or_changes_nothing_draws_nothing(changed, change):
    network = dpsc.read(changed(change))
    assert network == example("tiny") and not network.warnings


@pytest.mark.parametrize(("code", "expected"), [('"$"#,##0', 'says "$" … cost'), ('0.0 "km"', 'shows "km"')])
def test_a_number_format_that_is_no_distance(changed, code, expected):
    path = changed(formatted(code, outbound="B2:C2"), tables(outbound="dc,Bay,Cape\nWest,5,450"))
    assert only(dpsc.read(path).warnings, expected)


@pytest.mark.parametrize(("code", "names"), [("00000", ["00007", "02138"]), ('"Z-"000', ["Z-007", "Z-2138"])])
@pytest.mark.parametrize("ranges", [{"zones": "A2:A3"}, {"zones": "A2:A3", "demand": "A2:A3"}])
def test_a_name_is_read_as_it_is_shown(changed, code, names, ranges):
    network = dpsc.read(changed(formatted(code, **ranges), renamed(Bay="7", Cape="2138")))
    assert network.demand["zone"].tolist() == names * 3 and not network.warnings


@pytest.mark.parametrize("cells", ["B2:B3", "B2:C2", "B2:C3"])
@pytest.mark.parametrize("value", [100, "100", "1,200.5"])
def test_a_merged_figure_is_one_problem(changed, cells, value):
    def merge(book):
        book["demand"]["B2"] = value
        book["demand"].merge_cells(cells)

    assert only(problems(changed(merge)), 'demand.csv, row 2, column "A": demand is merged')


def test_a_header_of_two_rows_with_merged_cells(changed):
    def merge(book):
        for cells in ("A1:A2", "B1:B2", "C1:D1", "E1:E2", "F1:G1"):
            book["dcs"].merge_cells(cells)

    content = tables(dcs=f"dc,firm,Site,,capacity,Costs,\n,,x,y,,holding_cost,warehousing_cost\n{DCS}")
    network = dpsc.read(changed(merge, content))
    assert network == example("tiny") and not network.warnings


def test_a_decimal_comma_that_spills_into_the_notes(tmp_path):
    path = folder(tmp_path, tables() | {"demand": "firm,zone,demand,note\nA,Bay,12,5\nB,Bay,1,new\nC,Bay,1,old"})
    assert only(dpsc.read(path).warnings, "row 2: 12,5 may be one number")


def test_a_first_row_with_currencies_is_no_row_of_units(tmp_path):
    content = tables(firms="firm,price,unit_cost\nA,SEK 200,SEK 50\nB,SEK 200,SEK 50\nC,SEK 150,SEK 50")
    assert dpsc.read(folder(tmp_path, content)).firms["price"].tolist() == [200, 200, 150]
