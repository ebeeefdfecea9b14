import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srcid.model.wild import is_code
from srcid.readers.tables.readings import read_readings


def by_frame(readings):
    """{frame: [(sensor, reference, value), ...]}"""
    entries = [
        (*readings.channels[channel], value)
        for channel, value in zip(readings.channel, readings.value, strict=True)
    ]
    bounds = zip(readings.frames, readings.start[:-1], readings.start[1:], strict=True)
    return {frame: entries[start:stop] for frame, start, stop in bounds}


@pytest.mark.parametrize(
    ("folder", "frames", "count"), [("soil_rhizotron", 32, 1952), ("icsd_two_sources", 1, 204)]
)
def test_public_readings(folder, frames, count, shared_data):
    path = shared_data / folder / "data.csv"
    readings = read_readings(path)
    assert (len(readings.frames), len(readings.value), readings.notes) == (frames, count, [])
    table = pd.read_csv(path, dtype={"frame": str}, converters={"value": float})
    rows = [(frame, *entry) for frame, entries in by_frame(readings).items() for entry in entries]
    assert rows == list(table.itertuples(index=False, name=None))


def test_long_form_with_everything(write):
    readings = read_readings(
        write(
            "SD,Value,Reference,Sensor,Frame\n,,,C,02\n.1,1,B,A,2\n.2,2,n/a,B,02\n.3,3,,C,2\n"
            "0,NaN,,A,gone\n.4,4,B,A,2"
        )
    )
    assert readings.channels == [("C", ""), ("A", "B"), ("B", ""), ("A", ""), ("A", "B")]
    assert by_frame(readings) == {
        "02": [("B", "", 2)],
        "2": [("A", "B", 1), ("C", "", 3), ("A", "B", 4)],
    }
    assert readings.channel.tolist() == [2, 1, 0, 4]
    assert readings.sd.tolist() == [0.2, 0.1, 0.3, 0.4]
    notes = " ".join(readings.notes)
    for expected in ("C in frame 02", "no reading: gone", "first on line 7"):
        assert expected in notes


@pytest.mark.parametrize(
    ("text", "frame", "sensors"),
    [
        ("sensor,value\nA,1.5\nB,2", "0", "AB"),
        ("sensor,value (mV),sd\nA,1.5,\nB,2,", "0", "AB"),
        ("A,B\n1.5,2", "0", "AB"),
        ("A,FRAME,B\n1.5,007,2", "007", "AB"),
        ("frame,1,2\n9,1.5,2", "9", "12"),
        ("Tank\n1,2\n1.5,2", "0", "12"),
        ("1,B\n1.5,2", "0", "1B"),
        (",A,B\nrest,1.5,2", "rest", "AB"),
        (",frame,A,B\n0,rest,1.5,2", "rest", "AB"),
        ("Time (s),A (uV),B (uV)\n0.10,1.5,2", "0.10", "AB"),
        ("Left,Right\nA,B\nuV,uV\n1.5,2", "0", "AB"),
    ],
)
def test_forms(text, frame, sensors, write):
    readings = read_readings(write(text))
    assert by_frame(readings) == {frame: [(sensors[0], "", 1.5), (sensors[1], "", 2)]}
    assert readings.sd is None


def test_wide_gaps_keep_the_channels_and_the_frames_numbers(write):
    readings = read_readings(write("A,B,C\n,1,n/a\nNaN,NaN,NaN\n,2,3"))
    assert readings.channels == [("A", ""), ("B", ""), ("C", "")]
    assert by_frame(readings) == {"0": [("B", "", 1)], "2": [("B", "", 2), ("C", "", 3)]}
    assert "Left out 6 empty or NaN" in readings.notes[0]


def test_a_table_of_several_blocks(tmp_path, refusal):
    values, path = np.random.default_rng(0).normal(size=(2000, 64)), tmp_path / "wide.csv"
    pd.DataFrame(values).add_prefix("E").to_csv(path, sep=";", decimal=",", index=False)
    assert np.array_equal(read_readings(path).value, values.ravel())
    path.write_text(path.read_text() + "0.5;" * 64)
    assert "line 2002: '0.5' under 'E0' has another decimal mark" in refusal(read_readings, path)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sensor,value,sd\nA,1,1\nB,1,0", "line 3: sd is 0"),
        ("sensor,value,sd\nA,1,-2", "line 2: sd is -2"),
        ("sensor,value,sd\nA,1,1\nB,1,", "line 3: the reading has no sd"),
        ("sensor,value (V),sd (mV)\nA,1,1", "different units"),
        ("sensor,value\nA,1\nA,2", "line 3: the sensor 'A' already has a reading on line 2"),
        ("sensor,reference,value\nA,A,0", "its own reference"),
        ("frame,sensor,value\n1,A,1\n,B,2", "line 3: the frame has no name"),
        ("sensor,sd\nA,1.5\nB,2.5", "Add a column 'value'"),
        ("sensor,value\nA,\nB,NaN", "every reading is empty"),
        ("A,B,A\n1,2,3", "'A' heads columns 1 and 3"),
        ("A,,B\n1,2,3\n", "column with no name"),
        ("A,B\n1,5,2,6", "With decimal commas"),
        ("frame,A\nx,1\nx,2", "line 3: the frame 'x' is already on line 2"),
        ("frame,A\nx,1\ny,2\nTotal,3", "the sum of those above"),
        ("0.5,1.5\n2.5,3.5", "starts with numbers"),
    ],
)
def test_faults(text, expected, write, refusal):
    assert expected in refusal(read_readings, write(text))


@given(
    st.dictionaries(
        st.tuples(st.sampled_from("fgh"), st.sampled_from("ABC"), st.sampled_from(["", "R"])),
        st.floats(allow_nan=False, allow_infinity=False).filter(
            lambda x: not is_code(np.array([x]))[0]
        ),
        min_size=1,
    )
)
def test_long_round_trip(write, entries):
    rows = [f"{','.join(key)},{value!r}" for key, value in entries.items()]
    expected = {}
    for (frame, *channel), value in entries.items():
        expected.setdefault(frame, []).append((*channel, value))
    readings = read_readings(write("\n".join(["frame,sensor,reference,value", *rows])))
    assert list(by_frame(readings).items()) == list(expected.items())
    assert sorted(readings.channels) == sorted({key[1:] for key in entries})
