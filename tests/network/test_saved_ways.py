"""However a table is saved, it gives the same network."""

import codecs
import csv
import unicodedata
from decimal import Decimal

import pandas as pd
import pytest
from saving import as_csv, both_formats, edited, example, folder, numbers, problems, says, tables, workbook

import dpsc

EXAMPLES = ["tiny", "us-retail"]
SYNONYMS = {
    "firm": "Company", "dc": "Warehouse", "zone": "Customer", "lat": "Latitude", "lon": "lng",
    "supplier_lon": "Supplier Long", "order_cost": "Ordering cost", "x": "X coordinate",
}  # fmt: skip
UNITS = {
    "capacity": "Capacity (units)", "price": "Price [$/unit]", "holding_cost": "Holding cost ($/year)",
    "x": "x_miles", "lat": "lat (°)", "A": "A (units)", "Alder": "Alder (units per year)",
}  # fmt: skip


def header(change):
    return lambda rows: [[change(title) for title in rows[0]], *rows[1:]]


def grouped(thousands, decimal):
    marks = str.maketrans({",": thousands, ".": decimal})
    return lambda cell: (f"{Decimal(cell):,}" + ("" if "." in cell else ".00")).translate(marks)


LAYOUTS = {
    "title rows": lambda rows: [["Demand of each firm, by zone"], [], *rows],
    "export details": lambda rows: [["Company", "Acme"], ["Exported", "1 May"], [], *rows],
    "empty rows": lambda rows: [[], rows[0], [""] * 3, rows[1], [" "], *rows[2:], [], [""] * 9],
    "empty columns": lambda rows: [["", row[0], "", *row[1:], ""] for row in rows],
    "saved index": lambda rows: [[str(n - 1) if n else "", *row] for n, row in enumerate(rows)],
    "index saved twice": lambda rows: [
        [*([str(n)] * 2 if n else ["", "Unnamed: 0"]), *row] for n, row in enumerate(rows)
    ],
    "columns reversed": lambda rows: [row[::-1] for row in rows],
    "capitals": header(str.upper),
    "words": header(lambda title: title.replace("_", " ").title()),
    "synonyms": header(lambda title: SYNONYMS.get(title, title)),
    "units": header(lambda title: UNITS.get(title, title)),
    "stray spaces": lambda rows: [[f" {cell}\xa0" for cell in row] for row in rows],
    "no-break spaces": lambda rows: [[cell.replace(" ", "\xa0") for cell in row] for row in rows],
    "exponents": lambda rows: numbers(rows, lambda cell: f"{Decimal(cell):E}"),
    "thousands commas": lambda rows: numbers(rows, grouped(",", ".")),
    "thousands points": lambda rows: numbers(rows, grouped(".", ",")),
    "thousands spaces": lambda rows: numbers(rows, grouped("\u202f", ",")),
    "thousands apostrophes": lambda rows: numbers(rows, grouped("’", ".")),
    "typeset minus": lambda rows: numbers(rows, lambda cell: cell.replace("-", "−")),
}
TEXTS = {
    "byte-order mark": lambda rows: as_csv(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: as_csv(rows, "\t").encode("utf-16"),
    "UTF-16, big-endian": lambda rows: codecs.BOM_UTF16_BE + as_csv(rows).encode("utf-16-be"),
    "UTF-16, unmarked": lambda rows: as_csv(rows).encode("utf-16-le"),
    "CR LF": lambda rows: as_csv(rows).replace("\n", "\r\n"),
    "CR": lambda rows: as_csv(rows).replace("\n", "\r"),
    "CR CR LF": lambda rows: as_csv(rows).replace("\n", "\r\r\n"),
    "no last line end": lambda rows: as_csv(rows).rstrip(),
    "semicolons": lambda rows: as_csv(rows, ";"),
    "tabs": lambda rows: as_csv(rows, "\t"),
    "sep line": lambda rows: "sep=;\r\n" + as_csv(rows, ";"),
    "all quoted": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "comma after each data row": lambda rows: as_csv([rows[0], *([*row, ""] for row in rows[1:])]),
    "decimal commas": lambda rows: as_csv(numbers(rows, lambda cell: cell.replace(".", ",")), ";"),
}


@pytest.mark.parametrize("way", LAYOUTS | TEXTS)
def test_each_file_saved_another_way(tmp_path, way):
    clean = tables("us-retail")
    for table, rows in clean.items():
        path = folder(tmp_path, clean | {table: (LAYOUTS | TEXTS)[way](rows)})
        assert dpsc.read(path) == example(), table


@pytest.mark.parametrize("way", LAYOUTS | TEXTS)
def test_all_files_saved_another_way(tmp_path, way):
    files = {table: (LAYOUTS | TEXTS)[way](rows) for table, rows in tables().items()}
    assert dpsc.read(folder(tmp_path, files)) == example("tiny")


@pytest.mark.parametrize("way", LAYOUTS)
@pytest.mark.parametrize("name", EXAMPLES)
def test_a_workbook_saved_another_way(tmp_path, name, way):
    sheets = {table: LAYOUTS[way](rows) for table, rows in tables(name).items()}
    assert dpsc.read(workbook(tmp_path, sheets)) == example(name)


@pytest.mark.parametrize("name", EXAMPLES)
def test_numbers_stored_as_text(tmp_path, name):
    assert dpsc.read(workbook(tmp_path, tables(name), number=str)) == example(name)


@both_formats
def test_tables_under_other_names_among_others(tmp_path, save):
    names = {"firms": " FIRMS ", "dcs": "Warehouses", "zones": "Customer zones"}
    content = {"Notes": [["by Ann"]]} | {names.get(table, table): rows for table, rows in tables().items()}
    network = dpsc.read(save(tmp_path, content))
    assert network == example("tiny")
    assert says(network._notes, "Not used: Notes")


def test_other_endings_and_litter_in_a_folder(tmp_path):
    content = tables()
    content["Zones.CSV"], content["dcs.txt"] = content.pop("zones"), content.pop("dcs")
    litter = dict.fromkeys(["._firms.csv", "~$inbound.xlsx", "outbound.bak", "firms.xlsx"], b"\x00\x05")
    assert dpsc.read(folder(tmp_path, content | litter)) == example("tiny")


@both_formats
@pytest.mark.parametrize("title", ["remarks", "how long", "hq_lat"])
def test_further_columns_are_ignored(tmp_path, save, title):
    content = tables()
    for table in ("firms", "dcs", "zones", "parameters"):
        content[table] = [[*row, 'ask "Ann";\nsoon' if n else title] for n, row in enumerate(content[table])]
    assert dpsc.read(save(tmp_path, content)) == example("tiny")


@both_formats
@pytest.mark.parametrize(
    "edits",
    [
        ["firms: A,200,50 -> A,$200,USD 50", "dcs: 400,2,10 -> 400,$2.00,10 $"],
        ['firms: A,200,50 -> A,"200,00 €",50 EUR'],
        ["parameters: near_uplift,0.2 -> Near uplift,20%", "parameters: uplift,0.1 -> uplift,10 %"],
        ["parameters: near_uplift,0.2 -> near_uplift (percent),20"],
        ["parameters: value -> value,unit", "parameters: near_uplift,0.2 -> near_uplift,20,%"],
        ["parameters: unit,mi -> unit,Miles"],
        ["dcs: West,A -> West, a", "demand: Bay -> B AY", "demand: A,B -> a,b"],
        ["zones: Cape,400 -> Cape,４００"],
        ["firms: supplier_x,supplier_y -> x,y"],
        ["firms: price -> price (before 20% VAT)"],
    ],
    ids=lambda edits: edits[0],
)
def test_cells_as_people_type_them(tmp_path, save, edits):
    assert dpsc.read(save(tmp_path, edited("tiny", *edits))) == example("tiny")


@pytest.mark.parametrize("west", ["(75.49018)", "75.49018-", "75.49018° W", "-75.49018°"])
def test_a_western_longitude(tmp_path, west):
    assert dpsc.read(folder(tmp_path, edited("us-retail", f"dcs: -75.49018 -> {west}"))) == example()


def renamed(old, new):
    return {t: [[new if c == old else c for c in row] for row in rows] for t, rows in tables().items()}


@both_formats
@pytest.mark.parametrize("name", ["007", "01507", "NA", "None", "nan", "12", "1e5", "Total", "東京", "West"])
def test_names_are_text(tmp_path, save, name):
    assert dpsc.read(save(tmp_path, renamed("Cape", name))).zones["zone"].tolist() == ["Bay", name]
    assert dpsc.read(save(tmp_path, renamed("C", name))).firms["firm"].tolist() == ["A", "B", name]


@pytest.mark.parametrize("reference", [12, 12.0, " 12", "12.0"])
def test_a_name_is_a_number_in_one_sheet_and_text_in_another(tmp_path, reference):
    content = renamed("Cape", "12") | {"demand": renamed("Cape", reference)["demand"]}
    assert dpsc.read(workbook(tmp_path, content, number=str)).demand["zone"].tolist() == ["Bay", "12"] * 3


def test_accents_match_composed_or_not(tmp_path):
    content = renamed("Cape", "Zürich")
    content["zones"] = unicodedata.normalize("NFD", as_csv(content["zones"]))
    assert dpsc.read(folder(tmp_path, content)).zones["zone"].tolist() == ["Bay", "Zürich"]


def test_names_that_differ_only_in_case_must_be_spelt_exactly(tmp_path):
    content = renamed("Cape", "BAY")
    assert dpsc.read(folder(tmp_path, content)).zones["zone"].tolist() == ["Bay", "BAY"]
    content["demand"][2][0] = "bay"
    assert says(problems(folder(tmp_path, content)), 'row 3: zone "bay" could be any of "Bay" and "BAY"')


CODE_PAGES = [
    ("cp1252", "São Paulo"), ("cp1252", "Düsseldorf"), ("cp1250", "Łódź"), ("cp1251", "Москва"),
    ("cp1251", "Тула"), ("cp1253", "Αθήνα"), ("cp932", "さいたま市"), ("cp949", "서울특별시"),
]  # fmt: skip


@pytest.mark.parametrize(("page", "name"), CODE_PAGES)
def test_a_code_page_is_guessed_and_the_guess_is_shown(tmp_path, page, name):
    content = {table: as_csv(rows).encode(page) for table, rows in renamed("Cape", name).items()}
    network = dpsc.read(folder(tmp_path, content))
    assert network.zones["zone"].tolist() == ["Bay", name]
    assert says(network.warnings, f"zones.csv is not UTF-8 … {name.split()[0]} … --encoding")


@pytest.mark.parametrize(("page", "name"), [("cp1254", "Eskişehir"), ("cp936", "北京"), ("cp1250", "Plzeň")])
def test_a_unicode_file_or_the_user_settles_the_code_page(tmp_path, page, name):
    content = renamed("Cape", name)
    one = dpsc.read(folder(tmp_path, content | {"zones": as_csv(content["zones"]).encode(page)}))
    every = folder(tmp_path, {table: as_csv(rows).encode(page) for table, rows in content.items()})
    assert one.zones["zone"].tolist() == ["Bay", name]
    assert dpsc.read(every, encoding=page) == one
    assert dpsc.read(every, encoding=page).warnings == ()


@both_formats
@pytest.mark.parametrize(
    "demand",
    [
        "firm,zone,demand\nA,Bay,100\nB,Bay,200\nB,Cape,100\nC,Cape,",
        "Quantity,Customer,Company,note\n100,Bay,A,new\n200,Bay,B\n100,Cape,B\n0,Cape,A",
        "zone,A,B,C\nBay,100,200,\nCape,-,100,0",
        "firm,Bay,Cape\nA,100,\nB,200,100",
        ",B,A\nCape,100,\nBay,200,100",
    ],
)
def test_demand_long_or_wide(tmp_path, save, demand):
    read = dpsc.read(save(tmp_path, tables(demand=demand))).demand
    assert read.to_numpy().tolist() == [["A", "Bay", 100], ["B", "Bay", 200], ["B", "Cape", 100]]


@both_formats
@pytest.mark.parametrize(
    "outbound",
    [
        "dc,zone,distance\nWest,Bay,5\nWest,Cape,450\nEast,Bay,460",
        "dc,Bay,Cape\nWest,5,450\nEast,460,",
        "zone,West (mi),East (mi)\nBay,5,460\nCape,450,",
        "from / to,Bay,Cape\nWest,5,450\nEast,460,",
        ",West,East\nBay,5,460\nCape,450,",
    ],
)
def test_given_distances_take_the_place_of_computed_ones(tmp_path, save, outbound):
    data = dpsc.read(save(tmp_path, tables(outbound=outbound, inbound="firm,East\nB,7")))._data
    assert data.outbound().tolist() == [[5, 450], [460, 0], [200, 200]]
    assert data.inbound()[1].tolist() == [200, 7, 0]


def test_a_matrix_may_have_a_row_named_like_a_header(tmp_path):
    content = renamed("East", "Depot") | {"outbound": ",Bay,Cape\nWest,5,450\nDepot,460,6"}
    assert dpsc.read(folder(tmp_path, content))._data.outbound()[1].tolist() == [460, 6]


@pytest.mark.parametrize(
    "way",
    [
        lambda frame: frame.set_index(frame.columns[0]),
        lambda frame: frame.set_index(frame.columns[0]).rename_axis(None),
        lambda frame: frame.set_index(frame.columns[0], drop=False),
        lambda frame: frame.set_axis(range(70, 70 - len(frame), -1)),
        lambda frame: frame.reset_index(),
        lambda frame: frame.astype(str),
        lambda frame: frame.astype("category"),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.to_dict("records"),
    ],
)
def test_dataframes_as_people_hold_them(tmp_path, way):
    frames = {file.stem: way(pd.read_csv(file)) for file in folder(tmp_path, tables("us-retail")).iterdir()}
    assert dpsc.Network(**frames) == example()


def test_demand_as_pandas_reshapes_it():
    network = example("tiny")
    long = network.demand
    for demand in (
        long.pivot(index="zone", columns="firm"),
        long.pivot(index="firm", columns="zone", values="demand"),
        long.groupby(["zone", "firm"])["demand"].sum(),
    ):
        assert network.replace(demand=demand) == network
