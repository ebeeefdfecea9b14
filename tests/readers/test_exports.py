"""Tables as loggers and other programs export them, with their details above."""

import pytest

from srcid.readers.matrices.labels import columns_of, rows_of
from srcid.readers.matrices.read import read_matrix
from srcid.readers.tables.points import read_points
from srcid.readers.tables.readings import read_readings

WIDE = "time,E1,E2,E3\n10:00,0.5,1.5,2.5\n"


@pytest.mark.parametrize(
    "text",
    [
        "Channel,CH1,CH2,CH3\n" + WIDE,
        "name,value\nsite,dam\n" + WIDE,
        "name,value\nsite,dam\nsensor,value\nE1,0.5\nE2,1.5\nE3,2.5\n",
    ],
)
def test_details_above_readings_are_no_header(write, text):
    readings = read_readings(write(text))
    assert [name for name, _ in readings.channels] == ["E1", "E2", "E3"]
    assert readings.value.tolist() == [0.5, 1.5, 2.5]


def test_details_above_points_are_no_header(write):
    text = "Origin,Easting,Northing\nbase,512000,6612000\nname,x,y\nE1,1,2\n"
    assert read_points(write(text), named=True).coordinates.tolist() == [[1, 2]]
    assert read_points(write("site,x,y\nA,1,2\nA,3,4\n"), named=False).names == ["0", "1"]


def test_an_empty_row_does_not_renumber_the_sensors(write, refusal):
    assert "line 4: the sensors have no names" in refusal(
        read_points, write("x,y\n1,2\n,\n3,4\n5,6\n"), named=True
    )


def test_a_loggers_arrays_overloads_and_other_quantities(write):
    readings = read_readings(
        write(
            "TOA5,Dam,CR1000\nTIMESTAMP,RECORD,AirTC,SP(1),SP(2),SP(3)\nTS,RN,Deg C,mV,mV,mV\n"
            ',,Smp,Avg,Avg,Avg\n2024-05-01 10:00:00,0,14.5,0.5,"-INF",2.5\n'
        )
    )
    assert readings.value.tolist() == [0.5, 2.5] and readings.name(1).startswith("SP(3) in frame")
    assert "'AirTC'" in " ".join(readings.notes) and "SP(2) in frame" in " ".join(readings.notes)


def test_the_date_tells_equal_times_apart(write):
    text = "Date,Time,E1,E2\n2024-05-01,10:00,0.5,1.5\n2024-05-02,10:00,2.5,3.5\n"
    assert read_readings(write(text)).frames == ["2024-05-01 10:00", "2024-05-02 10:00"]


def test_a_matrix_whose_columns_are_named_by_numbers(write):
    matrix = read_matrix(write(",103,101,107\nE1,0.5,1.5,2.5\nE2,3.5,4.5,5.5\n"))
    assert matrix.values.shape == (2, 3) and columns_of(matrix, ["101", "103", "107"]) == [1, 0, 2]


def test_row_numbers_that_may_be_names(write):
    channels = [(name, "") for name in "213"]
    text = ",a,b\n1,0.5,1.5\n2,2.5,3.5\n3,4.5,5.5\n"
    with pytest.raises(ValueError, match="differs from matching by order"):
        rows_of(read_matrix(write(text)), channels)
    assert rows_of(read_matrix(write("sensor" + text)), channels) == [1, 0, 2]
    assert rows_of(read_matrix(write(text)), sorted(channels)) == [0, 1, 2]
