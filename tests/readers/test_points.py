import pytest

from srcid.readers.tables.points import read_points

ELC = "UnitPosition mm\nNumberPositions= 2\nPositions\n1 2 3\n4 5 6\nLabels\n"


@pytest.mark.parametrize(
    ("name", "count", "unplaced", "first"),
    [
        ("mgh60.elc", 60, ["LPA", "RPA", "Nz"], ("EEG001", -29.4367, 83.9171, -6.99)),
        (
            "GSN-HydroCel-32.sfp",
            33,
            ["FidNz", "FidT9", "FidT10"],
            ("E1", -2.695405558, 8.884820317, 1.088308144),
        ),
        (
            "sub-004_ses-1_run-1_electrodes.tsv",
            70,
            ["EEG061", "EEG062", "EEG063", "EEG064", "STI101"],
            ("EEG001", -4.99, -6.78, 3.15),
        ),
    ],
)
def test_public_electrode_files(name, count, unplaced, first, shared_data):
    points = read_points(shared_data / "electrode_files" / name, named=True)
    assert (len(points.names), points.coordinates.shape) == (count, (count, 3))
    assert (points.names[0], *points.coordinates[0]) == first
    assert points.unplaced == unplaced
    assert ", ".join(unplaced) in " ".join(points.notes)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("neonatal_head/electrodes.csv", (33, 3)),
        ("soil_rhizotron/sensors.csv", (64, 2)),
        ("icsd_two_sources/sensors.csv", (64, 2)),
        ("icsd_two_sources/candidates.csv", (306, 2)),
    ],
)
def test_public_tables(name, shape, shared_data):
    points = read_points(shared_data / name, named="candidates" not in name)
    assert (points.coordinates.shape, points.notes) == (shape, [])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "Z,type,NAME,y,X\n3,cup,A,2,1\n6,cup,B 1,5,4"),
        ("a.csv", ",label,x,y,z\n0,A,1,2,3\n1,B 1,4,5,6"),
        ("a.elc", ELC + "A\nB 1\nNumberHeadShapePoints= 1\nHeadShapePoints\n7 8 9"),
        ("a.sfp", "FidNz\t0\t9\t0\nA\t1\t2\t3\nB 1\t4\t5\t6"),
        ("a.sfp", 'Nz 0 9 0\nA\t\t1 2 3\n"B 1"\t4\t5\t6\nheadshape 0 0 1\nheadshape 0 1 0'),
    ],
)
def test_forms(name, text, write):
    points = read_points(write(text, name), named=True)
    assert (points.names, points.coordinates.tolist()) == (["A", "B 1"], [[1, 2, 3], [4, 5, 6]])


@pytest.mark.parametrize(
    "header",
    ["name,x (mm),y (mm)", "name,X[mm],Y[mm]", "name,x_mm,y_mm", "name,x,y\n,mm,mm"],
)
def test_units_are_noted_and_not_applied(header, write):
    points = read_points(write(f"{header}\nA,10,20"), named=True)
    assert points.coordinates.tolist() == [[10, 20]]
    assert "'mm'. It is not applied" in points.notes[0]


def test_names_stay_text(write):
    names = ["007", "7", "NA", "1e3", "=A1", "Nz"]
    path = write("name,x,y\n" + "".join(f"{name},0,1\n" for name in names))
    assert read_points(path, named=True).names == names


def test_empty_z_means_2d(write):
    points = read_points(write("name\tx\ty\tz\nA\t1\t2\tn/a"), named=True)
    assert points.coordinates.tolist() == [[1, 2]]


def test_positions_need_no_names_but_all_need_a_place(write, refusal):
    assert read_points(write("x,y\n1,2\n3,4"), named=False).names == ["0", "1"]
    assert "line 3" in refusal(read_points, write("x,y\n1,2\nn/a,n/a"), named=False)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.csv", "name,x,y\nA,1,2\nA ,3,4", "line 3: the sensor 'A' is already on line 2"),
        ("a.csv", "name,x,y\n,1,2", "line 2: the sensor has no name"),
        ("a.csv", "name,x,y\nA,1,", "'A' has no y"),
        ("a.csv", "name,x,y\nA,n/a,n/a", "no sensor has a position"),
        ("a.csv", "A,1,2\nB,3,4", "--columns name=1,x=2,y=3"),
        ("a.csv", "name,x,y,X\nA,1,2,3", "two columns are named 'x'"),
        ("a.csv", "name,x (m),y (mm)\nA,1,2", "different units"),
        ("a.csv", "name,x,y\nA,1,2\nB,3,4\nTotal,4,6", "line 4: the row 'Total' is the sum"),
        ("a.sfp", "A 1 2 3\nB 1 2 3 4", "line 2: the row has 5 cells"),
    ],
)
def test_faults(name, text, expected, write, refusal):
    assert expected in refusal(read_points, write(text, name), named=True)
