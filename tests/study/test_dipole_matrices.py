"""A matrix with a column for each axis of each position."""

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import io

from srcid.errors import InputError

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
