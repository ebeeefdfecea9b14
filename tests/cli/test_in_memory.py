from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest

import srcid
from srcid.readers.matching import with_differences
from srcid.readers.matrices.read import read_matrix
from srcid.readers.meshes.read import read_mesh
from srcid.readers.tables.points import read_points
from srcid.readers.tables.readings import read_readings
from srcid.running.in_memory.meshes import mesh_content
from srcid.running.in_memory.tables import matrix_content, points_content, readings_content
from srcid.study.plan import Plan

NAMES = ["#a", "b, c", "007"]
XY = np.array([[0, 1 / 3], [1, 0.1], [2e-9, 1.234]])
VALUES = np.array([[1 / 3, np.nan, -2e-9], [1.234, 0.5, 3]])
WIDE = pd.DataFrame(VALUES, columns=NAMES)
LONG = WIDE.rename_axis("frame").reset_index().melt("frame", var_name="sensor")
NODES, CELLS = np.array([[0, 0], [1, 0], [1, 1 / 3], [0, 1]]), np.array([[0, 1, 2], [0, 2, 3]])

RING = np.exp(2j * np.pi * np.arange(12) / 12)
POSITIONS = np.array([(x, y) for x in (-0.4, 0, 0.4) for y in (-0.4, 0, 0.4)])
MATRIX = 1 / np.abs(RING[:, None] - POSITIONS @ [1, 1j])
CASE = {"matrix": MATRIX, "positions": POSITIONS, "data": 2 * MATRIX[:, 5]}
CASE |= {"methods": [{"points": {"count": 1}}], "resolution": False}


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        path = tmp_path / f"input{content.suffix}"
        path.write_bytes(content.data)
        return path

    return saved


def grid_of(readings):
    grid = np.full((len(readings.frames), len(readings.channels)), np.nan)
    frame = np.repeat(np.arange(len(grid)), np.diff(readings.start))
    grid[frame, readings.channel] = readings.value
    return grid


@pytest.mark.parametrize(
    ("given", "names"),
    [
        (XY, ["1", "2", "3"]),
        (XY.tolist(), ["1", "2", "3"]),
        (pd.DataFrame(XY), ["1", "2", "3"]),
        (pd.DataFrame(XY, NAMES, ["x", "y"])[["y", "x"]], NAMES),
        (pd.DataFrame(XY, [4, 5, 6], ["X", "Y"]).assign(id=NAMES), NAMES),
        (dict(zip(NAMES, XY, strict=True)), NAMES),
        ({"name": NAMES, "x": XY[:, 0], "y": XY[:, 1]}, NAMES),
    ],
)
def test_points_keep_their_names_and_digits(saved, given, names):
    points = read_points(saved(points_content("sensors", given)), named=True)
    assert points.names == names
    assert np.array_equal(points.coordinates, XY)


@pytest.mark.parametrize(
    "given",
    [
        VALUES,
        np.ma.masked_equal(np.nan_to_num(VALUES, nan=7), 7),
        [[1 / 3, None, -2e-9], [1.234, 0.5, 3]],
        WIDE,
        WIDE.astype("Float64"),
        WIDE.assign(remarks="fine"),
        WIDE.T,
        WIDE.T.rename_axis("channel").reset_index(),
        pd.DataFrame(VALUES),
        WIDE.to_dict("list"),
        LONG,
        LONG.to_dict("list"),
        LONG.set_index(["frame", "sensor"]).value,
        LONG.pivot(index="frame", columns="sensor").reindex(columns=NAMES, level=1),
    ],
)
def test_readings_keep_their_names_and_digits(saved, given):
    readings = read_readings(saved(readings_content(given, NAMES)))
    assert readings.frames == ["0", "1"]
    assert readings.channels == [(name, "") for name in NAMES]
    assert np.array_equal(grid_of(readings), VALUES, equal_nan=True)


def test_row_numbers_are_not_taken_for_numbered_sensors(saved):
    cut = pd.DataFrame(np.eye(3))[1:]
    readings = read_readings(saved(readings_content(cut, ["1", "2", "3"])))
    assert np.array_equal(grid_of(readings), cut)
    unplaced = pd.DataFrame({"x": [np.nan, 0], "y": [np.nan, 1]})
    assert read_points(saved(points_content("sensors", unplaced)), named=True).names == ["2"]


def test_differences_and_their_sd(saved):
    pairs = [("a", "b"), ("a", "c")]
    series = pd.Series([1.5, 2.5], pd.MultiIndex.from_tuples(pairs))
    long = series.rename_axis(["sensor", "reference"]).to_frame("value").assign(sd=[0.1, 0.2])
    for given in (series, series.to_frame().T, series.to_dict(), long):
        readings = read_readings(saved(readings_content(given, ["c", "b", "a"])))
        readings = with_differences(readings, "abc")
        assert (readings.channels, readings.value.tolist()) == (pairs, [1.5, 2.5])
    assert readings.sd.tolist() == [0.1, 0.2]


@pytest.mark.parametrize("names", [NAMES, ["1", "2", "3"]])
def test_times_come_through(saved, names):
    times, wide = [-0.1, 0.25], pd.DataFrame(VALUES, columns=names)
    for given in (
        wide.set_axis(np.float32(times)),
        wide.set_axis(times).T,
        wide.set_axis(pd.to_timedelta(times, "s")),
        wide.assign(time=times),
        wide.assign(time=times).set_index("time"),
        {"time": times, **wide.to_dict("list")},
    ):
        readings = read_readings(saved(readings_content(given, names)))
        assert readings.times.tolist() == times
        assert readings.frames == ["-0.1", "0.25"]
        assert np.array_equal(grid_of(readings), VALUES, equal_nan=True)


@pytest.mark.parametrize(
    "values", [MATRIX[:3, :2], np.float32(MATRIX[:3, :2]), np.array([[0.5, 0], [0.25, 1], [2, 3]])]
)
def test_a_matrix_keeps_its_precision_and_labels(saved, values):
    precision = np.finfo(values.dtype).eps / 2
    for rows, columns in [(None, None), (NAMES, None), (None, [10, 20]), ([7, 5, 9], [10, 20])]:
        matrix = read_matrix(saved(matrix_content("matrix", pd.DataFrame(values, rows, columns))))
        assert np.array_equal(matrix.values, values)
        assert matrix.precision == precision
        assert not rows or matrix.row_labels[-1] == list(map(str, rows))
        assert not columns or matrix.column_labels == ["10", "20"]


def listed(groups):
    return {name: members.tolist() for name, members in groups.items()}


def test_a_meshio_mesh_is_as_its_file(saved, disc):
    ours = read_mesh(saved(mesh_content(meshio.read("disc.msh", "gmsh"))))[0]
    from_file = read_mesh(Path("disc.msh"))[0]
    assert np.array_equal(ours.nodes, from_file.nodes)
    assert np.array_equal(ours.cells, from_file.cells)
    assert listed(ours.regions) == listed(from_file.regions)
    assert listed(ours.surfaces) == listed(from_file.surfaces)
    assert {*ours.regions, *ours.surfaces} == {"1", "2", "3", "core", "shell", "rim"}


def test_tags_sets_and_arrays(saved):
    def read(given):
        return read_mesh(saved(mesh_content(given)))[0]

    assert listed(read((NODES, CELLS * 1.0, [7.0, 0])).regions) == {"7": [0], "0": [1]}
    assert listed(read((NODES, CELLS, ["in", "out"])).regions) == {"in": [0], "out": [1]}
    assert read((NODES, [[0, 1, 2, 3]])).volumes.sum() == pytest.approx(2 / 3)
    assert read((np.eye(4)[:, :3], [[0, 1, 2, 3]])).volumes == pytest.approx([1 / 6])
    sets, data = {"all": [[0, 1]], "top": [[1]]}, {"sigma": [[0.1, 1 / 3]]}
    mesh = read(meshio.Mesh(NODES, [("triangle", CELLS)], cell_data=data, cell_sets=sets))
    assert listed(mesh.regions) == {"all": [0, 1], "top": [1]}
    assert mesh.cell_arrays["sigma"].tolist() == [0.1, 1 / 3]


def test_the_same_source_as_from_files_with_its_covariance(disc):
    keys = {"methods": [{"points": {"count": 1}}], "noise": {"sd": 0.01}, "resolution": False}
    keys |= {"grid": {"source": 8}}
    (wanted,) = disc.run(**keys).sources
    body = {"domain": {"mesh": (disc.mesh.nodes, disc.mesh.cells)}}
    body |= {"observe": {"sensors": disc.sensors}, "data": disc.readings.value.to_numpy()}
    (found,) = srcid.run_case(body | keys).sources
    for column in ("x", "y", "strength", "sd_x", "sd_y", "cov_xy"):
        assert found[column] == pytest.approx(wanted[column], rel=1e-6)
    assert 0 < abs(found["cov_xy"]) < found["sd_x"] * found["sd_y"]


def test_sweeps_and_labels(tmp_path):
    names = [f"E{k}" for k in range(12)]
    labelled = pd.DataFrame(MATRIX, names)
    labelled.set_axis(np.roll(np.arange(1, 13), 1)).rename_axis("sensor").to_csv(tmp_path / "m.csv")
    shuffled = pd.Series(MATRIX[:, 1], names)[::-1]
    sweep = {
        "kind": {
            "array": {},
            "file": {"matrix": tmp_path / "m.csv"},  # whose labels must not reorder an array
            "named": {"matrix": labelled, "data": shuffled},
        }
    }
    rows = srcid.run_case(CASE | {"sweep": sweep}).sources
    found = [(row["x"], row["y"], row["strength"]) for row in rows]
    assert found == [pytest.approx(each) for each in [(0, 0.4, 2), (0, 0.4, 2), (-0.4, 0, 1)]]
    for axis, labels in [(MATRIX.T[:2], ["<data 1>", "<data 2>"]), ({"a": MATRIX[:, 0]}, ["a"])]:
        case = {"sweep": {"data": axis}} | CASE
        assert [row["data"] for row in srcid.run_case(case).sources] == labels


def test_a_kept_folder(tmp_path, command, monkeypatch):
    through = Plan.through  # with no figures, which are slow
    monkeypatch.setattr(Plan, "through", lambda plan, _: through(plan, "tables"))
    inputs = srcid.run_case(CASE, tmp_path).folder / "inputs"

    def stamps():
        return {
            path: path.stat().st_mtime_ns for path in [*inputs.iterdir(), *tmp_path.glob("*/*.h5")]
        }

    before = stamps()
    srcid.run_case(CASE, tmp_path)
    assert command("clean", str(tmp_path), "--delete").status == 0
    with pytest.raises(srcid.InputError):
        srcid.run_case(CASE | {"positions": POSITIONS[1:]}, tmp_path)
    assert stamps() == before
    (edited,) = inputs.glob("data-*")
    edited.write_text("mine")
    with pytest.raises(srcid.InputError, match="Move that away"):
        srcid.run_case(CASE, tmp_path)
    assert edited.read_text() == "mine"


def on_mesh(mesh):
    return {"matrix": None, "positions": None, "data": None, "truth": [], "domain": {"mesh": mesh}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"data": MATRIX[:, :2]}, r"data: each frame needs 12 .* \(12, 2\). Transpose it"),
        ({"data": np.ones(11)}, r"data: .* Give \(12,\) or \(frames, 12\)"),
        ({"data": RING}, "data: it holds complex numbers"),
        ({"data": ["a.csv"]}, "data: it holds text"),
        ({"data": {1, 2}}, "data: it is of type set"),
        ({"data": [WIDE.iloc[0]]}, "data: .* Give one DataFrame"),
        ({"data": {"a": [1, 2], "b": [1]}}, "data: its entries differ in shape"),
        ({"data": [[1] * 12, [np.inf] * 12]}, "data, row 1: 'inf' under '1'"),
        ({"positions": POSITIONS.T}, r"positions: it has shape \(2, 9\). Transpose it"),
        ({"positions": [[0, 1], [2]]}, "positions: it has rows of different lengths"),
        ({"positions": WIDE}, "positions: no row names the columns x and y"),
        ({"positions": POSITIONS[1:]}, "matrix.* 9 columns.* 8 positions"),
        ({"matrix": MATRIX.T}, "needs 9 readings, one for each .* row of the matrix"),
        ({"matrix": MATRIX * np.nan}, r"matrix: the entry \(0, 0\) is nan"),
        (on_mesh((NODES, CELLS + 1)), "domain.mesh: .* 1 to 4, .* Subtract 1"),
        (on_mesh((NODES.T, CELLS)), "domain.mesh: `nodes` .* Transpose it"),
        (on_mesh((NODES, CELLS.T)), "domain.mesh: `cells` .* Transpose it"),
        (on_mesh((NODES, CELLS / 2)), "domain.mesh: `cells` holds 0.5"),
        (on_mesh((NODES, CELLS, [1])), "domain.mesh: `tags` has 1 entries"),
        (on_mesh((NODES, [[0, 1, 1]])), r"'case': domain.mesh: 1 cell\(s\) have no area"),
        (on_mesh(NODES), "domain.mesh: this ndarray is no mesh"),
    ],
)
def test_a_refusal_names_the_key_and_leaves_nothing(tmp_path, change, message):
    with pytest.raises(srcid.InputError, match=message) as refusal:
        srcid.run_case(CASE | change, tmp_path / "new" / "out")
    assert "inputs" not in str(refusal.value)
    assert not list(tmp_path.iterdir())


def test_what_an_index_names(saved):
    cut = pd.DataFrame({"station": [1, 2, 3, 4], "SP": [0.5, 1.5, 2.5, 3.5]}).drop(0)
    readings = read_readings(saved(readings_content(cut, ["1", "2", "3", "4"])))
    assert [name for name, _ in readings.channels] == ["2", "3", "4"]
    for name, labels in ("condition", ["rest", "task"]), ("trial", [3, 7]), ("t", [0.5, 1.5]):
        named = WIDE.set_axis(pd.Index(labels, name=name))
        assert read_readings(saved(readings_content(named, NAMES))).frames == [*map(str, labels)]
    spans = WIDE.set_axis(pd.to_timedelta([1, 3], "s").rename("elapsed"))
    for given in spans, spans.T:
        assert read_readings(saved(readings_content(given, NAMES))).times.tolist() == [1, 3]
    sensors = pd.DataFrame(XY, NAMES, ["x", "y"]).assign(id=[7, 8, 9], serial=["a", "b", "c"])
    assert read_points(saved(points_content("sensors", sensors)), named=True).names == NAMES
