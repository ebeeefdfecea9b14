"""Workbooks, as openpyxl and odfpy write them."""

from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from srcid.readers.matrices.read import read_matrix
from srcid.readers.tables.points import read_points
from srcid.readers.tables.readings import read_readings

SENSORS = pd.DataFrame({"name": [1, "007", "a, b"], "x": [1.234, 2, 3], "y": [0.1 + 0.7, 0, 1e-7]})
WIDE = pd.DataFrame(
    {"time": [datetime(2024, 5, 1, 10, k) for k in (0, 1)], 1: [1.5, None], "007": [2.125, 3]}
).assign(**{"a, b": [4, 5]})
REMARKS = pd.DataFrame({"what": ["site", "year"], "is": ["north dam", 2024]})


ENGINES = {"xlsx": "openpyxl", "ods": "odf"}


@pytest.fixture(params=ENGINES)
def book(request, tmp_path):
    def book(**sheets):
        path = tmp_path / f"book.{request.param}"
        with pd.ExcelWriter(path, engine=ENGINES[request.param]) as writer:
            for name, table in sheets.items():
                table.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
        return path

    return book


def test_one_workbook_gives_sensors_and_readings(book):
    path = book(about=REMARKS, empty=pd.DataFrame(), monday=WIDE, layout=SENSORS)
    sensors, readings = read_points(path, named=True), read_readings(path)
    assert sensors.names == [name for name, _ in readings.channels] == ["1", "007", "a, b"]
    np.testing.assert_allclose(sensors.coordinates, SENSORS[["x", "y"]], rtol=1e-15)
    assert sensors.notes == ["Took the sensors from the sheet 'layout'."]
    assert readings.frames == ["2024-05-01 10:00:00", "2024-05-01 10:01:00"]
    assert readings.value.tolist() == [1.5, 2.125, 4, 3, 5]


def test_of_two_sheets_that_suit_neither_is_guessed(book, refusal):
    assert "'monday', 'tuesday'" in refusal(read_readings, book(monday=WIDE, tuesday=WIDE))
    assert read_readings(book(monday=WIDE[::-1], Readings=WIDE)).value[0] == 1.5


def test_a_fault_is_named_by_its_row(book, refusal):
    path = book(only=SENSORS.assign(y=[1, "north", 2]))
    assert refusal(read_points, path, named=True).startswith(", line 5: 'north' under 'y'")


def test_a_matrix(book):
    values = np.random.default_rng(0).normal(size=(3, 4))
    table = pd.DataFrame(values, columns=list("abcd"))
    table.insert(0, "sensor", ["E1", "E2", "E3"])
    matrix = read_matrix(book(lead=table, layout=SENSORS))
    np.testing.assert_allclose(matrix.values, values, rtol=1e-14)
    assert (matrix.row_labels, matrix.column_labels) == ([["E1", "E2", "E3"]], list("abcd"))


def test_hidden_sheets_titles_and_stray_cells(tmp_path, refusal):
    book = openpyxl.Workbook()
    for row in (["Survey of the dam"], [None, "E1", "E2"], [None, 0.5, 1.5], [None, 2.5, 3.5]):
        book.active.append(row)
    book.copy_worksheet(book.active).sheet_state = "hidden"
    book.save(path := tmp_path / "book.xlsx")
    assert read_readings(path).value.tolist() == [0.5, 1.5, 2.5, 3.5]
    book.active["XFD1000000"] = 1
    book.save(path)
    assert "reaches the cell XFD1000000" in refusal(read_readings, path)


def test_the_sheet_with_the_title_is_read_even_if_it_is_faulty(book, refusal):
    faulty = pd.DataFrame({"sensor": ["E1", "E2"], "value": ["1.5 mV", "2 mV"]})
    assert "'1.5 mV'" in refusal(read_readings, book(raw=WIDE, readings=faulty))


@pytest.mark.parametrize("kind", ENGINES)
def test_merged_frames_and_names_like_comments(tmp_path, kind):
    index = pd.MultiIndex.from_product([["#1", "#2"], ["E1", "E2"]], names=["frame", "sensor"])
    pd.DataFrame({"value": [1.5, 2, 3, 4]}, index).to_excel(
        tmp_path / f"book.{kind}", engine=ENGINES[kind]
    )
    readings = read_readings(tmp_path / f"book.{kind}")
    assert (readings.frames, readings.start.tolist()) == (["#1", "#2"], [0, 2, 4])


@pytest.mark.parametrize("kind", ENGINES)
def test_libreoffices_merges_and_errors(kind):
    """The reference E4 is merged down three rows, and the second value is 1/0."""
    readings = read_readings(Path(__file__).with_name("written") / f"libreoffice.{kind}")
    assert readings.channels == [("E1", "E4"), ("E2", "E4"), ("E3", "E4")]
    assert (readings.channel.tolist(), readings.value.tolist()) == ([0, 2], [0.5, 1.5])


def test_a_sheet_of_places_may_hold_the_readings_too(book, refusal):
    both, base = SENSORS.assign(SP=[0.5, 1.5, 2.5]), pd.DataFrame({"name": [*"abcd"], "SP": 0.5})
    assert "'survey', 'base'" in refusal(read_readings, book(survey=both, base=base))
    assert read_readings(
        book(about=REMARKS, readings=both), ["1", "007", "a, b"]
    ).value.tolist() == [0.5, 1.5, 2.5]
    assert len(read_points(book(about=REMARKS, readings=both), named=True).names) == 3
