"""What is refused, and what is only warned of: each with its place and its mend."""

import re
import zipfile

import openpyxl
import pandas as pd
import pytest
from saving import as_csv, both_formats, edited, example, folder, problems, says, tables, workbook

import dpsc

FAULTS = {
    "demand: Cape -> Cap": 'demand.csv, row 3: zone "Cap" is not in zones.csv. Did you mean "Cape"?',
    "demand: B,C -> B,Remarks": 'demand.csv, row 1, column 4: firm "Remarks" is not in firms.csv. Add it',
    "demand: B,C -> B,b": 'demand.csv, row 1: firm "b" has two columns. Merge them.',
    "demand: B,C -> B,Total": 'demand.csv, row 1: "Total" looks like a totals column. Delete',
    "demand: B,C -> B,": "demand.csv, row 1: column 4 has no header. Name its firm.",
    "demand: + Bay,1,1,1": 'demand.csv, row 4: demand for firm "A" and zone "Bay" is also in row 2. Merge',
    "demand: + Grand total,300,300,200": 'demand.csv, row 4: "Grand total" looks like a totals row. Delete',
    "demand: + ,300,300,200": "demand.csv, row 4: zone is empty. … delete a row of totals or units.",
    "demand: Bay,100 -> Bay,-100": 'demand.csv, row 2, column "A": demand is -100. Give a number of 0',
    "demand: Bay,100 -> Bay,n/a": 'demand.csv, row 2, column "A": demand "n/a" is not a number. Give',
    "demand: Bay,100 -> Bay,=50+50": 'demand.csv, row 2, column "A" … formula with no stored value.',
    "dcs: + West,A,0,0,1,1,1": 'dcs.csv, row 5: DC "West" is also in row 2. Give each its own name',
    "dcs: + Total,,,,1150,,": 'dcs.csv, row 5: "Total" looks like a totals row. Delete',
    "dcs: Centre,C -> Centre,D": 'dcs.csv, row 4: firm "D" is not in firms.csv. Add it there',
    "dcs: Centre,C -> Centre,B": 'firms.csv, row 4: firm "C" has no DC. Add one',
    "dcs: capacity -> capcity": 'dcs.csv, row 1: the column "capacity" is missing. Did you mean "capcity"?',
    "dcs: holding_cost -> Capacity": 'dcs.csv, row 1: "capacity" and "Capacity" could each be … Keep one',
    "dcs: capacity -> capacity (thousands)": 'dcs.csv, row 1: capacity is given in "thousands" … Convert',
    "dcs: capacity -> capacity (per month)": 'dcs.csv, row 1: capacity is given in "per month" … Convert',
    "dcs: 0,0,400 -> 0,0,": 'dcs.csv, row 2: capacity is empty. Give a number, or "unlimited".',
    "firms: A,200 -> A,inf": "firms.csv, row 2: price is inf, which is infinite … Give a finite number",
    "dcs: 0,0,400 -> 0,0,310": 'dcs.csv, row 2: firm "A" cannot stand alone: … 320 … hold 310. Raise',
    "dcs: 400,2 -> 400,0": "dcs.csv, row 2: holding_cost is 0. Give a number above 0.",
    "firms: A,200 -> A,-200": "firms.csv, row 2: price is -200. Give a number of 0 or more.",
    "firms: A,200 -> A,20%": 'firms.csv, row 2: price "20%" is not a number.',
    "firms: 50,200,0,10 -> 0,200,0,": "firms.csv, row 2: order_cost is 0. … or give orders_per_year.",
    "firms: A,200,50 -> A,$200,€50": "Money is given in $ (firms.csv, row 2) and € … Convert",
    "firms: price,order_cost -> price (EUR),order_cost ($)": "Money is given in € (firms.csv, row 1) and $",
    "zones: + Sum,400,0": 'zones.csv, row 4: "Sum" looks like a totals row. Delete',
    "zones: + Dune": 'zones.csv, row 4: zone "Dune" has no coordinates, and no distance to DC "West" … Give',
    "zones: Cape,400,0 -> Cape,400,": "zones.csv, row 3: y is empty. Give it",
    "zones: x,y -> x,height": 'zones.csv, row 1: there is "x" but no "y". Add it.',
    "zones: x,y -> lon,lat": "row 1: the coordinates are x, y, but those of zones.csv, row 1 … Use one kind",
    "zones: x,y -> x (km),y": 'zones.csv, row 1: x is given in "km", but distance_unit is mi. … convert',
    "zones: zone,x,y\n -> ": 'zones.csv has no header row: it starts "Bay, … Add one',
    "zones: Bay,0,0\nCape,400,0 -> ": "zones.csv has no rows. Add at least one zone.",
    "parameters: near_uplift -> near_upift": 'parameters.csv, row 6: … Did you mean "near_uplift"?',
    "parameters: + Near uplift,0.3": "parameters.csv, row 10: near_uplift is also in row 6. Keep one.",
    "parameters: distance,100 -> distance,300": "parameters.csv, row 5: near_distance is 300 … the smaller.",
    "parameters: exponent,1 -> exponent,0": "parameters.csv, row 2: scale_exponent is 0 … above 0",
    "parameters: exponent,1 -> exponent,1.5": "parameters.csv, row 2: scale_exponent is 1.5 … at most 1.",
    "parameters: fixed,20 -> fixed,": "parameters.csv, row 3: transport_fixed is empty. Give a value",
    "parameters: per_distance -> per_distance ($/km)": 'parameters.csv, row 4: … "$/km", but distance_unit',
    "parameters: unit,mi -> unit,m": "parameters.csv, row 9: distance_unit is m. Give mi or km.",
    "outbound: + dc,zone,distance\nWest,Bay,-1": "outbound.csv, row 2: distance is -1. Give a number",
    "outbound: + dc,zone,distance (minutes)\nWest,Bay,1": 'distance is given in "minutes" … Give it in mi',
    "dcs: holding_cost -> holding_cost (%)": 'dcs.csv, row 1: holding_cost is given in "%" … Give the amount',
    "firms: + Total,550,150,,,30": 'firms.csv, row 5: "Total" looks like a totals row. Delete',
    "inbound: + firm,dc,miles\nA,West,1": 'inbound.csv, row 1: the column "distance" is missing.',
}


@both_formats
@pytest.mark.parametrize("edit", FAULTS)
def test_a_fault_is_named_with_its_place_and_mend(tmp_path, save, edit):
    found = problems(save(tmp_path, edited("tiny", edit)))
    assert says(found, FAULTS[edit]), found


@both_formats
def test_one_pass_finds_every_fault(tmp_path, save):
    content = tables(
        zones="zone,lat,lon\nBay,95,0\nCape,40,0\nDune,,",
        demand="firm,zone,demand\nA,Bay,1\nA,Bay,2\nB,Bay,=1+1\nTotal,,3",
        parameters="parameter,value\nscale_exponent,2\nnear_distance,400\nmid_uplft,0.1",
    )
    found = problems(save(tmp_path, content))
    for expected in (
        "zones.csv, row 2: lat is 95. It must lie between -90 and 90.",
        'zones.csv, row 4: zone "Dune" has no coordinates',
        "firms.csv, row 1: the coordinates are x, y",
        "demand.csv, row 3: … also in row 2",
        "demand.csv, row 4: … formula",
        "demand.csv, row 5: … totals row",
        "parameters.csv, row 2: scale_exponent",
        "parameters.csv, row 3: near_distance",
        'parameters.csv, row 4: … "mid_uplift"?',
    ):
        assert says(found, expected), expected


def test_a_name_that_is_unknown_in_many_rows_is_one_problem(tmp_path):
    found = problems(folder(tmp_path, tables(demand="firm,zone,demand\nA,Cap,1\nB,Cap,1\nC,Cap,1")))
    assert len(found) == 1
    assert says(found, 'row 2: zone "Cap" … Likewise in 2 more rows, from row 3.')


def test_a_dataframe_names_the_row_by_its_index():
    dcs = example("tiny").dcs.set_axis([10, 20, 30])
    dcs.loc[20, "capacity"] = -1
    with pytest.raises(dpsc.InputError, match=r"^dcs, row 20: capacity is -1\. Give"):
        example("tiny").replace(dcs=dcs)


@pytest.mark.parametrize("table", [None, "zones.csv", 3, pd.DataFrame()])
def test_what_is_no_table(table):
    with pytest.raises(dpsc.InputError, match=r"^zones is .*(empty|not a table)"):
        example("tiny").replace(zones=table)


def demand_of(text, delimiter):
    """Demand in a network whose other files show no decimal mark."""
    rows = [["firm", "zone", "demand"], *([firm, "Bay", cell] for firm, cell in zip("AB", text.split()))]
    content = edited("tiny", "dcs: 0,0,400 -> 0,0,9000", "dcs: 0,500 -> 0,9000")
    del content["parameters"]
    return content | {"demand": as_csv(rows, delimiter) if delimiter else rows}


@pytest.mark.parametrize("delimiter", [",", ";", ""], ids=["commas", "semicolons", "workbook"])
@pytest.mark.parametrize("mark", ".,")
def test_a_number_that_could_be_either_needs_the_decimal_mark(tmp_path, delimiter, mark):
    def saved(text):
        content = demand_of(text, delimiter)
        return folder(tmp_path, content) if delimiter else workbook(tmp_path, content, number=str)

    cell, other = f"1{mark}234", ".,".replace(mark, "")
    assert says(problems(saved(cell)), f'demand.csv, row 2: demand "{cell}" could be … --decimal')
    assert dpsc.read(saved(cell), decimal=mark).demand["demand"][0] == 1.234
    assert dpsc.read(saved(cell), decimal=other).demand["demand"][0] == 1234
    assert dpsc.read(saved(f"{cell} 2{mark}5")).demand["demand"].tolist() == [1.234, 2.5]
    assert dpsc.read(saved(f"{cell} 2{other}5")).demand["demand"].tolist() == [1234, 2.5]


@pytest.mark.parametrize(("cell", "value"), [("1,234", 1234), ("1.234", 1.234)])
def test_a_style_borrowed_from_the_other_files_is_a_warning(tmp_path, cell, value):
    network = dpsc.read(folder(tmp_path, tables() | demand_of(cell, ",")))
    assert network.demand["demand"][0] == value
    assert says(network.warnings, f"demand.csv, row 2: … It was read as {value}, … --decimal")


def test_pasted_coordinates_do_not_settle_the_style_of_amounts(tmp_path):
    content = edited("tiny", "dcs: 0,0,400 -> 0.5,0,400.000")
    path = folder(tmp_path, content | {"dcs": as_csv(content["dcs"], ";")})
    assert says(dpsc.read(path).warnings, 'dcs.csv, row 2: capacity "400.000" could be 400 or 400000')
    assert dpsc.read(path, decimal=",").dcs.loc[0, ["x", "capacity"]].tolist() == [0.5, 400_000]


@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        ("zone;A\nBay;1.5\nCape;2,5", 'row 3, column "A": "2,5" has a decimal comma, but "1.5" in row 2'),
        ("firm,zone,demand\nA,Bay,1,200", "row 2: 4 cells under 3 headers. Put quotes"),
        ("zone,A,B\nBay,1,200,\nCape,3,4", "row 2: 4 cells under 3 headers. Put quotes"),
        ('zone,A\n"Bay,1\nCape,2"', 'row 2: a quote (") opens here'),
        ('zone,A,B\nBay,1,2\nCape,"1,200', 'row 3: a quote (") opens here'),
        ("", "demand.csv is empty. It needs the columns firm, zone, demand."),
        ("7,8\n9,10", "demand.csv: cannot tell what the rows and columns are."),
        (b"PK\x03\x04\x14\x00\x9c", "demand.csv is not a text file."),
        ("zone,A\nMálaga,1\n".encode() + b"C\xe1diz,1", "row 3: a letter here is not UTF-8"),
        ("zone,A\n".encode("utf-16")[:-1], "demand.csv is marked as Unicode but is damaged."),
    ],
)
def test_a_damaged_csv_file(tmp_path, demand, expected):
    assert says(problems(folder(tmp_path, tables() | {"demand": demand})), expected)


def test_a_square_matrix_of_shared_names_needs_a_corner(tmp_path):
    content = edited("tiny", "dcs: West -> Bay", "dcs: East -> Cape", "outbound: + ,Bay,Cape\nBay,0,1\nCape,2,0")
    assert says(problems(folder(tmp_path, content)), "outbound.csv: cannot tell … head the first column dc")


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, "there is no zones.csv. Add it."),
        ({"zones (1)": ""}, 'there is no zones.csv. If "zones (1).csv" is meant, rename it.'),
        ({"zones": "", "zones.tsv": ""}, "zones.csv and zones.tsv could each be the zones table."),
        ({"zones": "", "outbound.xlsx": ""}, "outbound.xlsx is not a CSV file"),
    ],
)
def test_a_folder_with_too_few_or_too_many_files(tmp_path, files, expected):
    content = {table: rows for table, rows in tables().items() if table != "zones"}
    assert says(problems(folder(tmp_path, content | files)), expected)


def test_paths_and_options_that_lead_to_no_network(tmp_path):
    path = folder(tmp_path, tables())
    (tmp_path / "cut.xlsx").write_bytes(workbook(tmp_path, tables()).read_bytes()[:900])
    assert says(problems(tmp_path / "nowhere"), "nowhere does not exist.")
    assert says(problems(tmp_path), "holds no network.")
    assert says(problems(path / "firms.csv"), "Give the folder that holds the CSV files")
    assert says(problems(tmp_path / "cut.xlsx"), "cut.xlsx cannot be opened as a workbook")
    assert says(problems(None), "'None' is not a usable path.")
    assert says(problems(path, decimal=";"), 'decimal ";" is not one of')
    assert says(problems(path, encoding="klingon"), 'encoding "klingon" is not known.')


def rewritten(path, pattern, replacement):
    """The workbook with a change to its XML, as other programs would have written it."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    assert any(re.search(pattern, text) for text in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, re.sub(pattern, replacement, text))
    return path


def test_a_formula_counts_by_its_stored_value(tmp_path):
    def stored(value):
        path = workbook(tmp_path, edited("tiny", "demand: Bay,100 -> Bay,=50+50"))
        return rewritten(path, r"</f><v ?(/>|></v>)", f"</f><v>{value}</v>")

    assert dpsc.read(stored(100)) == example("tiny")
    assert says(problems(stored(0)), "row 2 … formula with no stored value")


def test_an_error_cell_is_not_taken_for_no_demand(tmp_path):
    path = workbook(tmp_path, edited("tiny", "demand: Bay,100 -> Bay,#REF!"))
    assert says(problems(path), 'demand.csv, row 2, column "A": demand is the error #REF!. Mend the formula')


def test_cells_that_do_not_state_their_place(tmp_path):
    assert dpsc.read(rewritten(workbook(tmp_path, tables()), r' r="\w+"', "")) == example("tiny")
    path = workbook(tmp_path, edited("tiny", "demand: Bay,100 -> Bay,=50+50"))
    assert says(problems(rewritten(path, r' r="\w+"', "")), "demand.csv: a cell is a formula")


def test_a_merged_name_covers_its_rows_but_a_merged_number_is_refused(tmp_path):
    path = workbook(tmp_path, tables(demand="firm,zone,demand\nA,Bay,100\nA,Cape,100"))
    unmerged, book = dpsc.read(path), openpyxl.load_workbook(path)
    book["demand"].merge_cells("A2:A3")
    book.save(path)
    assert dpsc.read(path) == unmerged
    book["demand"].merge_cells("C2:C3")
    book.save(path)
    assert says(problems(path), "demand.csv, row 2: demand is merged with other cells. Unmerge")


SUSPECTS = {
    "zones: 40.71427,-74.00597 -> 0,0": 'zones.csv, row 2: zone "New York City NY" … at 0, 0, as when an address',
    "zones: 40.71427,-74.00597 -> 1,1": 'zones.csv, row 2: zone "New York City NY" … from every other site.',
    "dcs: -75.49018 -> 75.49018": 'dcs.csv, row 2: DC "Allentown PA" … lost its sign?',
    "dcs: 40.60843,-75.49018 -> -75.49018,40.60843": 'dcs.csv, row 2: DC "Allentown PA" … swapped?',
    "firms: -81.69541 -> 81.69541": 'firms.csv, row 2: the supplier of firm "Alder" … lost its sign?',
    "firms: 41.4995,-81.69541 -> -81.69541,41.4995": "firms.csv, row 2: the supplier … swapped?",
    "firms: Alder,820 -> Alder,8.2": 'firms.csv, row 2: firm "Alder" loses money on every unit',
    "firms: lon,supplier -> lon,order_per_year": 'firms.csv, row 1: there is no column "orders_per_year".',
    "parameters: uplift,0.2 -> uplift,1": "parameters.csv, row 6: near_uplift is 1, … For 1%, write 0.01.",
    "distances: + dc,zone,distance": 'there is no outbound table. If "distances … is meant, rename it.',
    "demand: zone, -> Boise,1,2,3,4,5,6\nzone,": "demand.csv, row 1: … left out. If it is data, move",
    "demand: zone, -> Demand in thousands\nzone,": 'demand.csv, row 1 says "thousands", but numbers are',
    "outbound: + Road km\ndc,zone,distance\nAllentown PA,New York City NY,90": 'row 1 says "km" … Nothing is',
    "parameters: uplift,0.2 -> uplift (%),0.2": "parameters.csv, row 6: near_uplift is 0.2 with the unit %",
    "inbound: + ": "inbound.csv is empty, and was left out.",
}


@both_formats
@pytest.mark.parametrize("edit", SUSPECTS)
def test_what_is_legal_but_suspect_is_a_warning(tmp_path, save, edit):
    network = dpsc.read(save(tmp_path, edited("us-retail", edit)))
    assert says(network.warnings[:1], SUSPECTS[edit]), network.warnings
    assert all("loses money" in warning for warning in network.warnings[1:])  # as a misplaced site does
    assert network.warnings[0] in str(network)


def test_a_file_cut_off_in_its_last_row(tmp_path):
    network = dpsc.read(folder(tmp_path, edited("tiny", "demand: Cape,200,100,80 -> Cape,20")))
    assert says(network.warnings, "demand.csv, row 3: the last row stops short")


def test_degrees_under_x_and_y():
    plane = {"lon": "x", "lat": "y", "supplier_lon": "x", "supplier_lat": "y"}
    changes = {table: getattr(example(), table).rename(columns=plane) for table in ("firms", "dcs", "zones")}
    assert says(example().replace(**changes).warnings, "x and y look like degrees … rename x to lon")


def test_a_whole_table_of_longitudes_without_their_sign():
    dcs = example().dcs
    warnings = example().replace(dcs=dcs.assign(lon=-dcs["lon"])).warnings
    assert sum("lost its sign" in warning for warning in warnings) == len(dcs)


def test_a_warning_that_explains_a_problem_comes_with_it(tmp_path):
    found = problems(folder(tmp_path, edited("tiny", "parameters: uplift,0.2 -> uplift,20")))
    assert says(found, "cannot stand alone")
    assert says(found, "Also suspect: parameters.csv, row 6: near_uplift is 20 … write 0.2.")


def test_no_demand_at_all_is_a_warning(tmp_path):
    assert says(dpsc.read(folder(tmp_path, tables(demand="zone,A,B,C"))).warnings, "No firm has any demand.")


def test_what_would_be_dropped_in_silence_is_warned_of(tmp_path):
    dpsc.example("tiny").write(tmp_path / "n")
    (tmp_path / "n" / "parameters.csv").rename(tmp_path / "n" / "assumptions.csv")
    (tmp_path / "n" / "demand.csv").write_text("firm,zone,demand,unit\nA,Bay,100,thousands\nB,Bay,200,per month\n")
    warnings = " ".join(dpsc.read(tmp_path / "n").warnings)
    for expected in ('"assumptions.csv" is meant', 'column "unit" is not used', 'firm "C" has no demand'):
        assert expected in warnings
