"""Whatever the damage, the reader gives a sound network or a dpsc.Error."""

import datetime
import tempfile
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from saving import as_csv, folder, tables, workbook

import dpsc

seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
places = st.integers(0, 10_000)
TEXT = st.sampled_from([
    "", " ", "0", "-1", "1e400", "1e29", "1e-320", "nan", "inf", "1,234", "1.234", "1.2,3", "20%", "$", "-",
    "(", "=A1", "#N/A", '"', "a\nb", "\u200b", "Total", "firm", "zone", "dc", "lat", "x", "value", "name",
    "A", "Bay", "West", "km", "x (km)", "٣", "²", "9" * 400,
]) | st.text(st.characters(exclude_categories=["Cs", "Cc", "Cn"]), max_size=5)  # fmt: skip
TYPED = st.sampled_from([None, True, 1e308, 0.5, 7, datetime.date(2020, 5, 1), datetime.time(1, 5)])
OBJECTS = st.sampled_from([pd.NA, pd.NaT, np.inf, np.float32(2), 10**400, 1j, b"A", (1, 2), "\ud800"])


@st.composite
def damaged(draw, cells):
    content = tables(outbound="dc,Bay,Cape\nWest,5,450", inbound="firm,dc,distance\nA,West,9")
    for _ in range(draw(st.integers(1, 4))):
        rows = content[draw(st.sampled_from(sorted(content)))]
        if not rows:
            continue
        r = draw(places) % len(rows)
        c = draw(places) % max(len(rows[r]), 1)
        match draw(st.sampled_from(["cell", "cell", "insert", "column", "drop", "copy", "cut", "turn"])):
            case "cell":
                rows[r][c : c + 1] = [draw(cells)]
            case "insert":
                rows[r].insert(c, draw(cells))
            case "column":
                rows[:] = [row[:c] + row[c + 1 :] for row in rows]
            case "drop":
                del rows[r]
            case "copy":
                rows.insert(draw(places) % len(rows), list(rows[r]))
            case "cut":
                rows[r:] = [rows[r][:c]]
            case "turn":
                rows[:] = map(list, zip(*rows))
    return content


def check(load):
    try:
        network = load()
    except dpsc.Error as error:
        # The workbook reader reports any failure as damage, which must not hide a fault of its own.
        assert str(error) and "cannot be opened" not in str(error)
        return
    data = network._data
    for values in (data.demand, data.firm_columns["price"], data.uplift(), data.inbound_rate(), data.outbound_rate()):
        assert (np.isfinite(values) & (values >= 0)).all()
    assert (data.capacity >= 0).all()
    assert network._size() in str(network)
    with tempfile.TemporaryDirectory() as place:
        network.write(Path(place) / "again")
        assert dpsc.read(Path(place) / "again") == network


@settings(seeded, max_examples=120)
@given(damaged(TEXT))
def test_damaged_csv_tables(content):
    with tempfile.TemporaryDirectory() as place:
        check(lambda: dpsc.read(folder(Path(place), content)))


@settings(seeded, max_examples=25)
@given(damaged(TEXT | TYPED))
def test_damaged_sheets(content):
    with tempfile.TemporaryDirectory() as place:
        check(lambda: dpsc.read(workbook(Path(place), content, number=str)))


@settings(seeded, max_examples=60)
@given(damaged(TEXT | TYPED | OBJECTS))
def test_damaged_dataframes(content):
    padded = {table: list(zip(*zip_longest(*rows))) for table, rows in content.items()}
    grids = {table: pd.DataFrame(rows or [[]], dtype=object) for table, rows in padded.items()}
    frames = {table: grid[1:].set_axis(grid.iloc[0], axis=1) for table, grid in grids.items()}
    check(lambda: dpsc.Network(**frames))


@settings(seeded, max_examples=80)
@given(st.sampled_from(sorted(tables())), st.sampled_from(["utf-8", "utf-16"]), places, st.binary(max_size=6))
def test_damaged_bytes(table, encoding, at, noise):
    content = bytearray(as_csv(tables()[table]).encode(encoding))
    at %= len(content)
    content[at : at + 2] = noise
    with tempfile.TemporaryDirectory() as place:
        check(lambda: dpsc.read(folder(Path(place), tables() | {table: bytes(content)})))
