"""Columns are known by what they hold, and none that could change the answer is passed over."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srcid.common.columns import Columns
from srcid.errors import InputError
from srcid.readers.matching import Rows, match, with_differences
from srcid.readers.matrices.labels import rows_for
from srcid.readers.records import Matrix
from srcid.readers.tables.points import read_points
from srcid.readers.tables.readings import read_readings

KNOWN = ["E1", "E2", "E3", "E4"]
NUMBERED = ["1", "2", "3", "4"]
VALUES = [0.5, -1.25, 2.5]
PLAIN = [("E1", ""), ("E2", ""), ("E3", "")]
CHAIN = [("E1", "E2"), ("E2", "E3"), ("E3", "E4")]
STAR = [("E1", "E4"), ("E2", "E4"), ("E3", "E4")]


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def read(write, text, known=KNOWN, **columns):
    return with_differences(read_readings(write(text), known, Columns(**columns)), known)


@pytest.mark.parametrize("known", [KNOWN, []])
@pytest.mark.parametrize(
    "header",
    ["station,SP (V)", "electrode,voltage", "Messpunkt,Spannung", "点,电压", ",0", "name,u"],
)
def test_the_only_numbers_are_the_values_and_the_names_the_sensors(write, header, known):
    for text in (
        table(header, KNOWN[:3], VALUES),
        table(",".join(header.split(",")[::-1]), VALUES, KNOWN[:3]),
        table(f"No,{header},remarks", [1, 2, 3], KNOWN[:3], VALUES, ["wet", "", "ok"]),
    )[: 1 if header == ",0" else 3]:
        readings = read(write, text, known)
        assert (readings.channels, readings.value.tolist()) == (PLAIN, VALUES)


@pytest.mark.parametrize(
    ("header", "channels"),
    [
        ("station,base,value", CHAIN),
        ("sensor,refrence,value", CHAIN),
        ("electrode,gegen,mV", CHAIN),
        ("M,N,u", CHAIN),
        ("P1,P2,u", CHAIN),
        ("rover,ref. electrode,u", CHAIN),
        ("here,there,u", STAR),
    ],
)
def test_a_second_column_of_names_is_the_reference(write, header, channels):
    columns = dict(zip(header.split(","), [*zip(*channels, strict=True), VALUES], strict=True))
    for order in itertools.permutations(columns):
        readings = read(write, table(",".join(order), *map(columns.get, order)))
        assert (readings.channels, readings.value.tolist()) == (channels, VALUES), order


@pytest.mark.parametrize(
    ("text", "known", "cure", "columns", "channels"),
    [
        (
            table("from,to,u", KNOWN[1:], KNOWN[:3], VALUES),
            KNOWN,
            "sensor=from",
            {"sensor": "to"},
            CHAIN,
        ),
        (
            table("sensor,value,b", "123", VALUES, "234"),
            NUMBERED,
            "reference=b",
            {"reference": 3},
            None,
        ),
        (
            table("station,SP,Temp", KNOWN[:3], VALUES, [21.5] * 3),
            KNOWN,
            "value=SP",
            {"value": "sp"},
            PLAIN,
        ),
        (
            table("station,a (V),b (m)", KNOWN[:3], VALUES, [9.5] * 3),
            KNOWN,
            "value=2",
            {"value": "a"},
            PLAIN,
        ),
        (
            table("sensor,value,err", KNOWN[:3], VALUES, [0.1] * 3),
            KNOWN,
            "sd=err",
            {"sd": "none"},
            PLAIN,
        ),
        (
            table("sensor,value,ok", KNOWN[:3], VALUES, "101"),
            KNOWN,
            "value=value",
            {"value": 2},
            PLAIN,
        ),
        (
            table("sensor,value,q", KNOWN[:3], VALUES, ["good", "BAD", ""]),
            KNOWN,
            "value=value",
            {"value": 2},
            PLAIN,
        ),
        ("E1,E2,0.5\nE2,E3,-1.25\nE3,E4,2.5", KNOWN, "sensor=1", {"sensor": 1}, CHAIN),
    ],
)
def test_a_doubt_is_refused_with_the_flag_that_ends_it(write, text, known, cure, columns, channels):
    with pytest.raises(InputError, match=f"--columns {cure}"):
        read(write, text, known)
    readings = read(write, text, known, **columns)
    assert readings.value.tolist() == VALUES
    assert readings.channels == (channels or [("1", "2"), ("2", "3"), ("3", "4")])


def test_a_column_that_the_user_names_is_used_or_is_missed(write):
    text = table("sensor,value,err", KNOWN[:3], VALUES, [0.1, 0.2, 0.3])
    assert read(write, text, sd="ERR").sd.tolist() == [0.1, 0.2, 0.3]
    for wish in ("error", 4):
        with pytest.raises(InputError, match="It has 'sensor', 'value', 'err'"):
            read(write, text, sd=wish)


def test_mixed_units_are_refused(write):
    with pytest.raises(InputError, match=r"'unit' gives several units \(V, mV\)"):
        read(write, table("sensor,value,unit", KNOWN[:3], VALUES, ["V", "mV", "V"]))


@pytest.mark.parametrize(
    "extra", [["V"] * 3, ["Ann", "Bo", "Ann"], [21.5, 22, 22.5], [-1, 0, 7], [1, 2, 3], KNOWN[:3]]
)
def test_a_column_that_changes_nothing_is_only_named(write, extra):
    readings = read(write, table("sensor,value,extra", KNOWN[:3], VALUES, extra))
    assert (readings.channels, readings.value.tolist(), readings.sd) == (PLAIN, VALUES, None)
    assert readings.notes == ["Columns not used: 'extra'."]


@pytest.mark.parametrize("names", [["mon", "tue"], ["7", "3"], ["0.1", "0.25"]])
@pytest.mark.parametrize("against", ["", "E4"])
def test_a_column_that_tells_repeats_apart_is_the_frame(write, names, against):
    columns = np.repeat(names, 3), KNOWN[:3] * 2, [against] * 6, [*VALUES, 1.5, 3.5, 4.5]
    readings = read(write, table("run,station,ref,SP", *columns))
    assert readings.frames == names
    assert readings.grid([0, 1, 2]).tolist() == [VALUES, [1.5, 3.5, 4.5]]


def test_the_reference_0_is_remote_unless_the_sensors_may_count_from_0(write):
    text = table("sensor,reference,value", "234", "000", VALUES)
    assert read(write, text, NUMBERED).channels == [("2", ""), ("3", ""), ("4", "")]
    assert read(write, text, ["0", *NUMBERED]).channels[0] == ("2", "0")
    with pytest.raises(InputError, match="has no '0'"):
        match(
            read(write, table("sensor,reference,value", "123", "000", VALUES), NUMBERED),
            Rows(NUMBERED),
        )


@pytest.mark.parametrize("dash", ["-", " - ", "\N{EN DASH}"])
def test_a_channel_named_after_two_sensors_is_their_difference(write, dash):
    names = [dash.join(pair) for pair in CHAIN]
    for text in f"time,{','.join(names)}\n0,0.5,-1.25,2.5", table("channel,u", names, VALUES):
        readings = read(write, text)
        assert (readings.channels, readings.value.tolist()) == (CHAIN, VALUES)
    assert read(write, "A-1,A-1-A-2\n0.5,1.5", ["A-1", "A-2", "A", "1"]).channels == [
        ("A-1", ""),
        ("A-1", "A-2"),
    ]


def test_differences_beside_a_matrix_of_potentials(write):
    matrix = Matrix(np.eye(4), 0, [], [KNOWN])
    long = table("sensor,ref,value", *zip(*CHAIN, strict=True), VALUES)
    for text in long, "E1-E2,E2-E3,E3-E4\n0.5,-1.25,2.5":
        assert rows_for(matrix, read(write, text, [])) == Rows(tuple(KNOWN))
    with pytest.raises(InputError, match="labelled by single sensors"):
        rows_for(matrix, read(write, long + "\nE4,E1,0.5", []))


def test_a_loggers_headings_hold_the_sensors_names(write):
    headings = [f'"Temp, \u00b0C (LGR S/N: 1, LBL: {name})"' for name in KNOWN[:3]]
    readings = read(
        write,
        f'"Plot Title: a"\n"#","Date Time, GMT+01:00",{",".join(headings)},"End Of File"\n'
        "1,02/13/25 11:59:00 PM,0.5,-1.25,2.5,\n2,02/14/25 12:01:00 AM,1.5,3.5,4.5,Logged",
    )
    assert (readings.channels, readings.times.tolist()) == (PLAIN, [0, 120])
    assert str(readings.origin) == "2025-02-13 23:59:00"


@pytest.mark.parametrize("known", [KNOWN, NUMBERED])
def test_one_table_holds_places_and_readings(write, known):
    places = pd.DataFrame({"SP": VALUES, "Easting": [0, 1.5, 3], "Northing": [1, 1, 2.5]})
    one = places.assign(Punkt=known[:3]) if known is KNOWN else places
    tables = [one]
    if known is KNOWN:
        tables += [
            pd.concat([one.assign(day="a"), one.assign(day="b")]),
            one.rename(columns={"SP": "0.1"}).assign(**{"0.2": VALUES}),
        ]
    for each in tables:
        points = read_points(write(each.to_csv(index=False)), named=True)
        assert (points.names, points.coordinates.tolist()) == (
            known[:3],
            [[0, 1], [1.5, 1], [3, 2.5]],
        )
        readings = read(write, each.to_csv(index=False), points.names)
        assert [name for name, _ in readings.channels] == known[:3]
        assert readings.grid([0, 1, 2]).tolist() == [VALUES] * (1 if each is one else 2)


def test_places_by_their_columns_numbers(write):
    path = write("Electrode,0.5,1.5,2.5,Fz\nElectrode,3.5,4.5,5.5,Cz\n")
    with pytest.raises(InputError, match="--columns name=5,x=2,y=3,z=4"):
        read_points(path, named=True)
    points = read_points(path, named=True, given=Columns(name=5, x=3, y=2, z=4))
    assert points.names == ["Fz", "Cz"]
    assert points.coordinates.tolist() == [[1.5, 0.5, 2.5], [4.5, 3.5, 5.5]]


def test_the_only_column_that_could_name_the_sensors_does(write):
    assert read_points(write("Pos,x,y\n7,1,2\n3,1,4"), named=True).names == ["7", "3"]
    with pytest.raises(InputError, match="--columns name=a"):
        read_points(write("a,b,x,y\np,q,1,2\nr,s,1,4"), named=True)


def test_a_format_of_several_tables_is_refused_by_name(write):
    path = write("2# Number of sensors\n# x y\n1\t0\n0\t1\n1# Number of data\n# m n u\n1\t2\t0.5\n")
    for reader in read_readings, lambda path: read_points(path, named=True):
        with pytest.raises(InputError, match="pyGIMLi"):
            reader(path)


@given(st.lists(st.sets(st.integers(0, 5), min_size=1), min_size=1, max_size=6), st.booleans())
def test_no_missing_reading_shifts_the_rows_of_a_matrix(write, frames, by_sensor):
    """Every frame lists its sensors in the order of the rows, but lacks some."""
    names = "qzbmac"
    rows = [(f, k) for f, present in enumerate(frames) for k in sorted(present)]
    rows.sort(key=lambda row: row[by_sensor])
    text = "frame,sensor,value\n" + "".join(f"{f},{names[k]},{k}.5\n" for f, k in rows)
    readings, listed = read(write, text, []), sorted(set().union(*frames))
    if len(rows) == len(listed):  # Each frame has sensors of its own, as a matrix's rows may.
        return
    shown = all(any({a, b} <= each for each in frames) for a, b in itertools.pairwise(listed))
    if shown:
        assert [name for name, _ in readings.channels] == [names[k] for k in listed]
        assert (
            readings.value
            == np.array(listed)[match(readings, Rows()).sensor[readings.channel]] + 0.5
        ).all()
    else:
        with pytest.raises(InputError, match="their order is open"):
            match(readings, Rows())


@pytest.mark.parametrize(
    "text",
    [
        "id,value\nE4,NaN\nE1,0.5\nE2,-1.25\nE3,2.5",
        '"value","name"\n"","E4"\n0.5,E1\n-1.25,E2\n2.5,E3',
        "E1,E2,E3\nNaN,NaN,NaN\n0.5,-1.25,2.5",
        "Operator,Kim\nSerial,12345\nstation,value\nE1,0.5\nE2,-1.25\nE3,2.5",
        "time,E1,E2,E3\ns,degC,degC,degC\n0,0.5,-1.25,2.5",
        "channel,name,value\n1,E1,0.5\n2,E2,-1.25\n3,E3,2.5",
        "Punkt,2019,2020\nE1,0.5,\nE2,-1.25,\nE3,2.5,\nE4,,7.5",
        "no,electrode,0.1,0.2\n1,E1,0.5,\n2,E2,-1.25,\n3,E3,2.5,7.5",
        "station,value,bad\nE1,0.5,False\nE2,-1.25,False\nE3,2.5,False",
    ],
)
def test_no_row_of_readings_is_taken_for_a_title_or_a_header(write, text):
    readings = read(write, text)
    first = readings.grid([readings.channels.index(channel) for channel in PLAIN])[0]
    assert first.tolist() == VALUES


def test_a_table_with_no_header_keeps_its_first_rows(write):
    readings = read(
        write, "E1,,0.5\nE2,,-1.25\nE3,E4,2.5\nE2,E4,1.5", sensor=1, reference=2, value=3
    )
    assert readings.channels == [*PLAIN[:2], ("E3", "E4"), ("E2", "E4")]


@pytest.mark.parametrize(
    ("text", "known", "channels"),
    [
        ("N,P,u\nE2,E1,0.5\nE3,E2,-1.25\nE4,E3,2.5", KNOWN, CHAIN),
        ("R,B,u\nE1,E4,0.5\nE2,E4,-1.25\nE3,E4,2.5", KNOWN, STAR),
        ("M,N,u\nE1,inf,0.5\nE2,remote,-1.25\nE3,E4,2.5", KNOWN, [*PLAIN[:2], STAR[2]]),
        ("M,N,u\nE1,B1,0.5\nE2,B1,1.5", KNOWN, [("E1", "B1"), ("E2", "B1")]),
        ("sensor,to,u\nE1,e4,0.5\nE2,e4,1.5", KNOWN, [("E1", "e4"), ("E2", "e4")]),
        ("station,base,u\n1,99,0.5\n2,99,1.5", NUMBERED, [("1", "99"), ("2", "99")]),
        ("M,N,u\n1,4.0,0.5\n2,NA,1.5", NUMBERED, [("1", "4"), ("2", "")]),
    ],
)
def test_no_reference_is_lost_or_swapped(write, text, known, channels):
    assert read(write, text, known).channels == channels


@pytest.mark.parametrize(
    ("text", "known", "said"),
    [
        ("R,B,u\nE1,E2,0.5\nE2,E3,1.5\nE3,E4,2.5", KNOWN, "--columns sensor=R"),
        ("A,B,M,N,u\nE1,E2,E3,E4,0.5\nE2,E3,E4,E1,1.5", KNOWN, "--columns sensor=M"),
        ("no,point,value\n1,03,0.5\n2,04,1.5\n3,09,2.5", NUMBERED, "--columns sensor="),
        ("station,Basis,value\n1,1,0\n2,1,0.5\n4,3,1.5", NUMBERED, "--columns reference=Basis"),
        ("station,value,\nE1,0.5,\nE2,1.5,\nE3,2.5,wet\nE4,3.5,", KNOWN, "line 4: the row has 3"),
        ("time,reference,E1,E2\n0,E4,0.5,1.5", KNOWN, "'reference' holds sensors' names"),
        ("line,station,SP\n300,E1,0.5\n310,E2,1.5", KNOWN, "--columns value="),
        (table("station,line,SP", KNOWN, "1122", [1.5, 2.5, 3.5, 4.5]), KNOWN, "--columns value="),
        ("1,4,0.5\n2,4,1.5\n3,4,2.5\n4,4,0", NUMBERED, "--columns reference=2"),
        ("Punkt,Spannung,Fehler\nE1,0.5,0.1\nE2,1.5,0.2", KNOWN, "--columns value=Spannung"),
        (table("station,SP,SE", KNOWN, [*VALUES, 1.5], [0.1, 0.2, 0.3, 0.4]), KNOWN, "value=none"),
        ("time,E1 (\u00b0C),E2 (\u00b0F)\n0,0.5,1.5", KNOWN, "different units"),
        ('"T, \u00b0C (LBL: E1)","T, \u00b0F (LBL: E2)"\n0.5,1.5', KNOWN, "different units"),
        ("sensor,value,unit\nE1,0.5,degC\nE2,1.5,K", KNOWN, "several units"),
        ("sensor,value,bad\nE1,0.5,x\nE2,1.5,", KNOWN, "may mark some readings as bad"),
    ],
)
def test_what_could_be_misread_is_refused(write, text, known, said):
    with pytest.raises(InputError, match=said):
        read(write, text, known)


def test_columns_that_the_user_calls_frames(write):
    text = table("Punkt,Ruhe,Last", KNOWN[:3], VALUES, VALUES)
    assert read(write, text, value="none").frames == ["Ruhe", "Last"]


def test_surveys_that_stamp_each_reading_are_not_merged(write):
    days = np.repeat(["2024-05-01", "2024-06-01"], 3)
    clock, rest = [f"10:0{k}" for k in range(6)], (KNOWN[:3] * 2, ["E4"] * 6, VALUES * 2)
    for heading, names in ("survey", np.repeat(["May", "June"], 3)), ("date", days):
        readings = read(write, table(f"{heading},time,station,base,SP", names, clock, *rest))
        assert readings.frames == [names[0], names[-1]]
    assert readings.times.tolist() == [0, 31 * 86400 + 180]
    stamped = table("time,station,base,SP", map("{} {}".format, days, clock), *rest)
    nested = table("subject,frame,station,base,SP", "aaabbb", "000000", *rest)
    nested += "\n" + table("", "aaabbb", "111111", *rest)
    for text, cure in (stamped, "none"), (nested, "frame"):
        with pytest.raises(InputError, match=f"again and again.*--columns frame={cure}"):
            read(write, text)
        assert len(read(write, text, frame=cure).channels) == 6


@pytest.mark.parametrize("remark", ["site", "time", "frame", "sensor"])
def test_a_word_in_a_row_of_readings_does_not_make_it_the_header(write, remark):
    readings = read(write, table("Punkt,u,notes", KNOWN[:3], VALUES, ["", remark, ""]))
    assert (readings.channels, readings.value.tolist()) == (PLAIN, VALUES)
    known = ["W", "X", "Y", "Z"]
    assert len(read(write, table("M,N,u", known[:3], known[1:], VALUES), known).channels) == 3


def test_frames_under_other_headings(write):
    readings = read(write, "t,E1,E2\n0,0.5,1.5\n0.25,2.5,3.5\n0.5,4.5,5.5")
    assert (readings.channels, readings.times.tolist()) == (PLAIN[:2], [0, 0.25, 0.5])
    readings = read(write, "Punkt,2024-05-01,2024-05-03\nE1,0.5,1.5\nE2,2.5,3.5")
    assert (readings.channels, readings.times.tolist()) == (PLAIN[:2], [0, 172800])
    readings = read(write, table("run,sensor,value", "111222", "123123", VALUES * 2), NUMBERED)
    assert readings.frames == ["1", "2"]


def test_heights_on_the_ground_by_the_users_word(write):
    def points(text, **columns):
        return read_points(write(text), named=True, on_ground=True, given=Columns(**columns))

    assert points("A,1,2,30.5\nB,3,4,31.5", name=1, x=2, y=3).doubts == {
        "column 4": "--columns z=4"
    }
    for heading in ("z", "H"):
        line = points(f"x,{heading},depth\n0,30.5,1\n9,31.5,2", z=heading)
        assert (line.coordinates.tolist(), line.doubts) == ([[0, 0, 30.5], [9, 0, 31.5]], {})
