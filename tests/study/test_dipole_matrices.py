"""A matrix with a column for each axis of each position."""

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import io

from srcid.errors import InputError
from srcid.readers.matrices.lead_fields import read_lead_field
from srcid.readers.records import NamedPoints

RANDOM = np.random.default_rng(0)
K = RANDOM.normal(size=(6, 5, 3))
FLAT = K.reshape(6, 15)
POINTS = pd.DataFrame(RANDOM.normal(size=(5, 3)), pd.Index(list("abcde"), name="name"), [*"xyz"])
THRICE = POINTS.loc[POINTS.index.repeat(3)]


@pytest.fixture
def run(stored):
    def run(matrix, points=POINTS, source="dipole"):
        points.to_csv("p.csv")
        if isinstance(matrix, np.ndarray):
            np.save("K.npy", matrix)
            matrix = "K.npy"
        return stored(matrix=matrix, positions="p.csv", source=source, noise={"sd": 1}).lead_field

    return run


def test_forms(run):
    io.savemat("K.mat", {"K": K, "positions": POINTS.values})
    with h5py.File("K.h5", "w") as file:
        file["K"], file["other"] = FLAT, FLAT.T
    pd.DataFrame(K[:, ::-1].reshape(6, 15), columns=THRICE.index[::-1]).to_csv("K.csv")
    forms = [(K, POINTS), (FLAT, THRICE), ("K.mat", THRICE), ("K.h5", POINTS), ("K.csv", POINTS)]
    for matrix, points in forms:
        lead_field = run(matrix, points)
        assert np.array_equal(lead_field.values, K)
        assert np.array_equal(lead_field.cells.centres, POINTS)
    assert np.array_equal(run(K[:, :, :2], POINTS[["x", "y"]]).values, K[:, :, :2])


@pytest.mark.parametrize(
    ("matrix", "points", "source", "expected"),
    [
        (FLAT, THRICE, "monopole", "10 of the 15 positions repeat.* --source dipole"),
        (FLAT, POINTS, "monopole", "15 columns.* give --source dipole"),
        (K, POINTS, "monopole", r"\(6, 5, 3\).* give --source dipole"),
        (K[:, :, 0], POINTS, "dipole", "one column for each of the 5 positions"),
        (FLAT, pd.concat([POINTS] * 3, ignore_index=True), "dipole", "3 times in a row"),
        (K, POINTS[["x", "y"]], "dipole", r"5 positions in 2D.* \(6, 5, 2\)"),
        (FLAT.T, POINTS, "dipole", "Transpose"),
    ],
)
def test_misfits(run, matrix, points, source, expected):
    with pytest.raises(InputError, match=expected):
        run(matrix, points, source)


def test_columns_that_are_labelled_axis_by_axis_are_refused(run):
    pd.DataFrame(FLAT, columns=[f"{n}_{axis}" for axis in "xyz" for n in "abcde"]).to_csv("K.csv")
    with pytest.raises(InputError, match="side by side"):
        run("K.csv")


def lead_field(random, dim, count, kind, rows):
    """Dipoles in a uniform medium, and sensors around them or to one side."""
    points = random.uniform(-0.5, 0.5, (count, dim))
    if kind == "grid":
        sides = round(count ** (1 / dim)) + random.integers(0, 2, dim)
        points = np.indices(sides).reshape(dim, -1).T / sides - 0.5
    sensors = random.normal(size=(rows, dim)) + random.choice([0, 2]) * np.eye(dim)[0]
    ways = (sensors / np.linalg.norm(sensors, axis=1, keepdims=True))[:, None] - points
    return points, ways / np.linalg.norm(ways, axis=2, keepdims=True) ** dim


def read(path, points, rows=None, dipoles=True):
    names = [str(number) for number in range(len(points))]
    return read_lead_field(path, NamedPoints(names, points), rows, dipoles)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("kind", ["grid", "scattered"])
def test_columns_in_blocks_of_axes_are_told_by_their_content(dim, kind, tmp_path):
    random = np.random.default_rng(dim)
    for count in [60, 200, 2000] * 4:
        points, values = lead_field(random, dim, count, kind, 16)
        np.save(tmp_path / "K.npy", np.hstack([values[:, :, axis] for axis in range(dim)]))
        matrix = read(tmp_path / "K.npy", points)
        assert np.array_equal(matrix.values, values)
        assert "all x, then all y" in matrix.notes[-1]


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("kind", ["grid", "scattered", "noise"])
def test_the_documented_order_is_never_misjudged(dim, kind, tmp_path):
    random = np.random.default_rng(dim)
    for count in [1, 2, 3, 4, 6, 9, 14, 20, 30, 100] * 20:
        points, values = lead_field(random, dim, count, kind, random.choice([2, 3, 5, 8, 32]))
        values = random.normal(size=values.shape) if kind == "noise" else values
        np.save(tmp_path / "K.npy", values.reshape(len(values), -1))
        assert np.array_equal(read(tmp_path / "K.npy", points).values, values)


def test_brainstorms_head_model(tmp_path):
    gain = np.insert(FLAT, [2, 6], np.nan, axis=0)
    history = np.array([["today", "compute", "spheres"]], object)
    beside = {"GridLoc": POINTS.values, "GridOrient": np.empty((0, 0)), "History": history}
    io.savemat(tmp_path / "K.mat", {"Gain": gain, "Param": {"Radii": [1.0, 2.0]}, **beside})
    matrix = read(tmp_path / "K.mat", POINTS.values, 6)
    assert np.array_equal(matrix.values, K)
    assert "all NaN: 3, 8." in matrix.notes[1]
    with pytest.raises(InputError, match="row 3, column 1 is nan"):
        read(tmp_path / "K.mat", POINTS.values, 7)
    with pytest.raises(InputError, match="give --source dipole"):
        read(tmp_path / "K.mat", POINTS.values, 6, dipoles=False)


def test_a_matrix_within_structs(tmp_path):
    model = {"pos": POINTS.values, "unit": "m", "eeg": {"gain": FLAT, "rate": 1.0}}
    io.savemat(tmp_path / "K.mat", {"model": model})
    matrix = read(tmp_path / "K.mat", POINTS.values, 6)
    assert np.array_equal(matrix.values, K)
    assert "Took 'model.eeg.gain'" in matrix.notes[0]


def test_fieldtrips_cells_are_refused_by_name(tmp_path):
    cells = np.empty(5, object)
    cells[:] = [*K.swapaxes(0, 1)[:4], np.empty((0, 0))]
    io.savemat(tmp_path / "K.mat", {"grid": {"pos": POINTS.values, "leadfield": cells}})
    with pytest.raises(InputError, match=r"FieldTrip.* cat\(2, grid.leadfield\{:\}\)"):
        read(tmp_path / "K.mat", POINTS.values, 6)
