"""Every way of saving a table, through every reader of tables."""

import csv
import io
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srcid.readers.matrices.read import read_matrix
from srcid.readers.tables.points import read_points
from srcid.readers.tables.readings import read_readings


def sensors(path):
    points = read_points(path, named=True)
    return points.names, points.coordinates.tolist()


def readings(path):
    found = read_readings(path)
    return found.frames, [sensor for sensor, _ in found.channels], found.value.tolist()


def matrix(path):
    return read_matrix(path).values.tolist()


NAMES, NUMBERS = ["E1", "R\u00e9f"], [[0.125, -12.5], [1234.5, 3]]
FLAT = [0.125, -12.5, 1234.5, 3]
SAMPLES = {
    "sensors": ("name,x,y\nE1,0.125,-12.5\nR\u00e9f,1234.5,3\n", sensors, (NAMES, NUMBERS)),
    "long": (
        "frame,sensor,value\na,E1,0.125\na,R\u00e9f,-12.5\nb,E1,1234.5\nb,R\u00e9f,3\n",
        readings,
        (["a", "b"], NAMES, FLAT),
    ),
    "wide": ("frame,E1,R\u00e9f\na,0.125,-12.5\nb,1234.5,3\n", readings, (["a", "b"], NAMES, FLAT)),
    "bare wide": ("E1,R\u00e9f\n0.125,-12.5\n1234.5,3\n", readings, (["0", "1"], NAMES, FLAT)),
    "matrix": ("0.125,-12.5\n1234.5,3\n", matrix, NUMBERS),
}


def german(text, separator=";"):
    return text.replace(",", separator).replace(".", ",")


WAYS = {
    "clean": lambda text: text,
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "white space": lambda text: text.replace(",", "   "),
    "decimal commas": german,
    "decimal commas, tabs": lambda text: german(text, "\t"),
    "decimal commas, quoted": lambda text: re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', text),
    "thousands": lambda text: text.replace("1234.5", '"1,234.5"'),
    "thousands points": lambda text: german(text).replace("1234", "1.234"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16, no mark": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "separate accents": lambda text: text.replace("\u00e9", "e\u0301"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.strip,
    "sep line": lambda text: "sep=;\n" + german(text),
    "title": lambda text: "Tank 3 in x and y\n\n" + text,
    "padded title": lambda text: "Tank 3,,\n,,\n" + text,
    "title with commas": lambda text: "Tank, left, 2024\nBy A, B\n" + german(text),
    "comments": lambda text: "# one; two\n" + text.replace("\n", "\n# checked, twice\n"),
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n  \n"),
    "empty columns": lambda text: text.replace("\n", ",,\n"),
    "spaces": lambda text: text.replace(",", " , "),
    "no-break spaces": lambda text: text.replace(",", "\xa0,\xa0"),
    "quotes": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "minus sign": lambda text: text.replace("-", "\N{MINUS SIGN}"),
    "exponents": lambda text: text.replace("0.125", "1.25E-01").replace("1234.5", "1.2345D+03"),
    "row of dashes": lambda text: text.replace("\n", "\n-,-\n", text[0] != "0"),
    "remarks": lambda text: (
        text if text[0] == "0" else text.replace("\n", ",ok\n").replace(",ok", ",Remarks", 1)
    ),
    "header as a comment": lambda text: text if text[0] == "0" else "# " + text,
}


@pytest.mark.parametrize("way", WAYS)
def test_ways_of_saving(way, write):
    for name, (text, reader, expected) in SAMPLES.items():
        assert reader(write(WAYS[way](text))) == expected, name


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name;x;y\nA;1.234;987", "line 2: '1.234' under 'x' has a point that may mark decimals"),
        ("name\tx\ty\nA\t1,234\t987", "may mark decimals or thousands"),
        ('name,x,y\nA,"1,234","2,345"', "may mark decimals or thousands"),
        ("name;x;y\nA;0.5;1\nB;1,234;2", "line 3: '1,234' under 'x' has another decimal mark"),
        ("name,x,y\nA,0,5,1,5", "With decimal commas"),
        ("name,x,y\nA,1,2\nB,1", "line 3: the row has 2 cells"),
        ("name x y z\nA 1 2 3\nB 1 2", "line 3: the row has 3 cells"),
        ('name,x,y\nA,1,2\n"B,1,2\nC,3,4\n', "line 3: a quoted cell"),
        ("name,x,y\n", "no rows follow"),
        *(
            (f"name,x,y\n\nA,1,{cell}", f"line 3: '{cell}' under 'y'")
            for cell in ["inf", "1e999", "1_0", "#DIV/0!", "3 mm", "2024-01-02", "10\u00b2"]
        ),
    ],
)
def test_faults(text, expected, write, refusal):
    assert expected in refusal(sensors, write(text))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("name;x;y\nA;1,234;2,345", "Read the comma in '1,234' as a decimal mark"),
        ("name\tx\ty\nA\t1.234\t2.345", "Read the point in '1.234' as a decimal mark"),
        ("name,x,y\nA,1.234,2.345\n#2,0,0", "look like rows: line 3"),
    ],
)
def test_doubts_are_noted(text, note, write):
    points = read_points(write(text), named=True)
    assert points.coordinates.tolist() == [[1.234, 2.345]]
    assert note in " ".join(points.notes)


names = st.text("aZ09 ,;\"'#=-\u00e9\u4e2d", min_size=1, max_size=6).map(str.strip).filter(len)
numbers = st.floats(allow_nan=False, allow_infinity=False)


@given(
    st.dictionaries(names, st.tuples(numbers, numbers), min_size=1, max_size=6),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.permutations(range(3)),
)
def test_round_trip(write, points, marks, encoding, order):
    rows = [["Name", "X", "Y"]]
    rows += [
        [name, *(f"{x:.17e}".replace(".", marks[1]) for x in xy)] for name, xy in points.items()
    ]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=marks[0], quoting=csv.QUOTE_ALL)
    writer.writerows([row[at] for at in order] for row in rows)
    found = sensors(write(text.getvalue().encode(encoding)))
    assert found == (list(points), np.array(list(points.values())).tolist())


@given(
    st.lists(
        st.sampled_from(
            ["R\u00e9f", "\u00b0C", "\u00b5V", "\u00c5", "\u20ac", "M\u00fcller", "\u00df"]
        ),
        min_size=1,
        unique=True,
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
)
def test_a_short_file_is_read_in_its_own_encoding(write, names, encoding):
    text = "name,x,y\n" + "".join(f"{name},{k},0.5\n" for k, name in enumerate(names))
    assert sensors(write(text.encode(encoding)))[0] == names


def test_a_remark_over_several_lines_keeps_the_lines_numbers(write, refusal):
    text = 'name,x,y,notes\nA,1,2,"wet,\nand; loose"\nB,3,4\n'
    assert sensors(write(text)) == (["A", "B"], [[1, 2], [3, 4]])
    assert "line 5: the row has 2 cells" in refusal(sensors, write(text + "C,5"))
