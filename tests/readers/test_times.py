"""The frames' times, and ranges of frames."""

from datetime import date, datetime
from itertools import compress

import pytest

from srcid.common.columns import Columns
from srcid.errors import InputError
from srcid.readers.ranges import frames_within
from srcid.readers.tables.readings import read_readings

DAYS = ["2024-05-01 10:00", "2024-05-01 22:00", "2024-05-02 10:00", "2024-05-03 00:00"]
ZONED = ["2024-05-01T10:00+02:00", "2024-05-01T11:00+02:00", "2024-05-01T10:00Z"]
TENTHS = ["-0.200", "-0.100", "0.000", "0.100", "0.30000000000000004", "0.4"]


def wide(heading, names):
    return f"{heading},A,B\n" + "".join(f"{name},{k}.5,1.25\n" for k, name in enumerate(names))


@pytest.mark.parametrize(
    ("text", "frames", "times"),
    [
        ("Time (ms);A;B\n-0,5;1,5;2\n0,25;3;4", ["-0,5", "0,25"], [-0.5, 0.25]),
        ("frame,A,time,B\nx,1.5,7,2\ny,3,9,4", ["x", "y"], [7, 9]),
        ("frame,A,time,B\nx,1.5,soon,2\ny,3,9,4", ["x", "y"], None),
        ("time,sensor,value\n.1,A,3\n0,A,1.5\n0.10,B,4\n0,B,2", ["0", ".1"], [0, 0.1]),
        ("frame,time,sensor,value\nx,6,A,1.5\nx,5,B,2\ny,8,A,3\ny,9,B,4", ["x", "y"], [5, 8]),
        ("time,sensor,value\nam,A,1.5\nam,B,2\npm,A,3\npm,B,4", ["am", "pm"], None),
        ("time,A,B\n9:59,1.5,2\n10:01,3,4", ["9:59", "10:01"], [0, 120]),
        ("Date,A,B\n2024-05-01,1.5,2\n2024-05-03,3,4", ["0", "1"], [0, 172800]),
        ("Date,A,B\n2024-05-01,1.5,2\n2024-05-01,3,4", ["0", "1"], None),
        (
            "Date,sensor,value\n2024-05-01,A,1.5\n2024-05-01,B,2\n2024-05-02,A,3\n2024-05-02,B,4",
            ["2024-05-01", "2024-05-02"],
            [0, 86400],
        ),
        (
            "frame,date,sensor,value\nx,2024-05-01,A,1.5\nx,2024-05-01,B,2\n"
            "y,2024-05-01,A,3\ny,2024-05-01,B,4",
            ["x", "y"],
            None,
        ),
        ("time,A,B\n23:59,1.5,2\n00:01,3,4", ["23:59", "00:01"], None),
        (
            "date,time,sensor,value\n"
            + "2024-05-01,10:00,A,1.5\n2024-05-01,10:00,B,2\n"
            + "2024-05-02,10:00,A,3\n2024-05-02,10:00,B,4",
            [DAYS[0], DAYS[2]],
            [0, 86400],
        ),
    ],
)
def test_forms_with_times(text, frames, times, write):
    readings = read_readings(write(text))
    assert readings.frames == frames and readings.channels == [("A", ""), ("B", "")]
    assert readings.grid([0, 1]).tolist() == [[1.5, 2], [3, 4]]
    assert (readings.times is None) if times is None else (readings.times.tolist() == times)


@pytest.mark.parametrize(
    "text",
    [
        "time,sensor,value\n1,A,1\n2,B,2\n3,C,3",
        "time,sensor,value\n1,A,1\n1,B,2\n,C,3\n2,D,4",
        "time,sensor,ref,value\n10:00,A,R,1\n10:05,B,R,2\n10:09,A,R,3",
    ],
)
def test_a_survey_that_stamps_each_reading_is_one_frame(text, write):
    readings = read_readings(write(text))
    assert readings.frames == ["0"] and readings.times is None


@pytest.mark.parametrize(
    ("heading", "names", "given", "kept"),
    [
        ("time", TENTHS, "-0.1:0.3", slice(1, 5)),
        ("time", TENTHS, ":0", slice(3)),
        ("time", TENTHS, ["0,05", ""], slice(3, None)),
        ("time", ["1700000000", "1700000001", "1700000002"], "1700000001:", slice(1, None)),
        ("frame", TENTHS, "-0.2:0", slice(3)),
        ("frame", ["9", "3", "7", "1"], "3:1", slice(1, None)),
        ("frame", ["a:1", "a:2", "b:1"], "a:2:b:1", slice(1, None)),
        ("time", DAYS, "2024-05-01T12:00:2024-05-02 10:00:00", slice(1, 3)),
        ("time", DAYS, "2024-05-01:2024-05-02", slice(3)),
        ("time", DAYS[:2], "12:00:23:00", slice(1, 2)),
        ("time", ZONED, "2024-05-01T11:00:", slice(1, None)),
        ("time", ["13/05/24 10:00", "14/05/24 10:00"], ":13/05/24 10:00", slice(1)),
    ],
)
def test_ranges(heading, names, given, kept, write):
    readings = read_readings(write(wide(heading, names)))
    assert list(compress(names, frames_within(readings, given))) == names[kept]


def test_a_slip_among_the_times_makes_no_frame(write, refusal):
    path = write("time,sensor,value\n0,A,1\n0,B,2\n1,A,3\nNaN,B,4\n2,A,5\n2,B,6")
    assert "line 5: 'NaN' is no time" in refusal(read_readings, path)


def test_an_empty_frame_may_end_a_range_in_a_row_per_sensor(write):
    readings = read_readings(write("channel,0.000,0.004,0.008\nA,1.5,,2\nB,3,,4"))
    assert frames_within(readings, "0.004:0.008").tolist() == [False, True]


@pytest.mark.parametrize(
    ("heading", "names", "given", "expected"),
    [
        ("time", TENTHS, "100:300", "holds no frame. The file has 6 .* from -0.2 to 0.4"),
        ("time", TENTHS, "0.1:0", "runs backwards"),
        ("time", DAYS, "1:2", "no frame '1'.* from 2024-05-01 10:00:00 to 2024-05-03"),
        ("frame", ["rest", "task"], "task:rest", "runs backwards.* named rest, task"),
        ("frame", ["rest", "task"], "rest:tsk", "no frame 'tsk'"),
        ("frame", ["a", "a:b", "b:c", "c"], "a:b:c", r"give \[A, B\]"),
    ],
)
def test_bad_ranges(heading, names, given, expected, write):
    with pytest.raises(InputError, match=expected):
        frames_within(read_readings(write(wide(heading, names))), given)


def test_one_survey_over_two_days_stays_one_frame(write):
    days = {"2024-05-01": "ABCDA", "2024-05-02": "EFGHA"}  # A is read again as a check
    rows = [f"{day},{name},base,1.5" for day, names in days.items() for name in names]
    readings = read_readings(write("\n".join(["date,sensor,reference,value", *rows])))
    assert (readings.frames, readings.times) == (["0"], None)
    assert "Columns not used: 'date'." in readings.notes


def test_a_row_per_sensor_may_name_its_reference(write):
    text = "Station,Reference,2024-05-01,2024-05-02\nA,base,1.5,3\nA,B,2,4\nB,-,5,6"
    readings = read_readings(write(text))
    assert readings.channels == [("A", "base"), ("A", "B"), ("B", "")]
    assert readings.grid([0, 1, 2]).tolist() == [[1.5, 2, 5], [3, 4, 6]]
    assert read_readings(write("station,ref,2024-05-01\nA,B,1.5")).frames == ["2024-05-01"]
    for wrong, cause in ("A,A", "its own reference"), ("A,base", "already on line 2"):
        with pytest.raises(InputError, match=cause):
            read_readings(write(text.replace("A,B", wrong)))


def test_a_total_under_the_dates_is_no_frame(write):
    with pytest.raises(InputError, match="is the sum of those above"):
        read_readings(write("Date,A,B\n2024-05-01,1.5,2\n2024-05-02,3,4\nTotal,4.5,6"))


STAMPS = [datetime(2024, 5, 12, 9, 30), datetime(2024, 5, 13, 21, 0), datetime(2024, 6, 1, 0, 5)]


@pytest.mark.parametrize("heading", ["time", "Date", "Zeit"])
@pytest.mark.parametrize(
    "form",
    [
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M:%S %p",
        "%d.%m.%y %H:%M",
        "%d-%b-%Y %H:%M:%S",
        '"%B %d, %Y %H:%M"',
        "%a %d %b %Y %H:%M",
    ],
)
def test_spellings_of_dates(write, heading, form):
    readings = read_readings(write(wide(heading, [stamp.strftime(form) for stamp in STAMPS])))
    assert readings.origin == STAMPS[0]
    assert readings.times.tolist() == [(stamp - STAMPS[0]).total_seconds() for stamp in STAMPS]


def test_a_spreadsheets_serial_dates(write):
    readings = read_readings(write(wide("date", ["45424.39583", "45425.875", "45444.00347"])))
    assert readings.origin == STAMPS[0]
    assert readings.times.tolist() == [(stamp - STAMPS[0]).total_seconds() for stamp in STAMPS]


@pytest.mark.parametrize("days", [("01/05/24", "02/05/24"), ("24-05-01", "24-05-02")])
def test_dates_that_can_be_read_in_two_orders(write, refusal, days):
    path = write(wide("time", names := [f"{day} 10:00" for day in days]))
    assert "--columns time=none" in refusal(read_readings, path)
    readings = read_readings(path, given=Columns(time="none"))
    assert (readings.frames, readings.times) == (names, None)


def test_one_such_day_gives_its_times_and_no_date(write):
    readings = read_readings(write(wide("time", ["02/03/25 10:00 AM", "02/03/25 1:00 PM"])))
    assert (readings.times.tolist(), readings.origin.date()) == ([0, 10800], date.min)
