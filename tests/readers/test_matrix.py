import pickle

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import io, sparse

from srcid.readers.matrices.read import read_matrix

K = np.random.default_rng(0).normal(size=(7, 5))


def save_hdf5(path, **datasets):
    with h5py.File(path, "w") as file:
        file.update(datasets)


def save_matlab_73(path, values, kind="double"):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["K"] = values.T
        file["K"].attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


SAVERS = {
    "plain.npy": lambda path: np.save(path, K),
    "fortran.npy": lambda path: np.save(path, np.asfortranarray(K.astype(">f8"))),
    "v5.mat": lambda path: io.savemat(path, {"K": K, "rate": 1.0, "who": "me"}),
    "struct.mat": lambda path: io.savemat(path, {"s": {"K": K, "who": "me"}}),
    "in_struct.mat": lambda path: io.savemat(path, {"s": {"K": sparse.csc_array(K)}}),
    "beside.mat": lambda path: io.savemat(path, {"K": K, "names": np.array(["a", "b"], object)}),
    "v4.mat": lambda path: io.savemat(path, {"K": K}, format="4"),
    "sparse.mat": lambda path: io.savemat(path, {"K": sparse.csc_array(K)}),
    "v73.mat": lambda path: save_matlab_73(path, K),
    "ascii.mat": lambda path: np.savetxt(path, K),
    "nested.h5": lambda path: save_hdf5(path, **{"model/K": K, "depths": K[0]}),
    "numpy.csv": lambda path: np.savetxt(path, K, delimiter=",", header="lead field"),
    "pandas.csv": lambda path: pd.DataFrame(K).to_csv(path),
    "numbered.csv": lambda path: pd.DataFrame(K).to_csv(path, index=False),
    "header.csv": lambda path: pd.DataFrame(K, columns=list("abcde")).to_csv(path, index=False),
    "labels.csv": lambda path: pd.DataFrame(K, list("ABCDEFG")).to_csv(path, header=False),
    "sensors.csv": lambda path: pd.DataFrame(K).to_csv(path, index_label="sensor"),
}


@pytest.mark.parametrize("name", SAVERS)
def test_forms(name, tmp_path):
    SAVERS[name](tmp_path / name)
    matrix = read_matrix(tmp_path / name)
    assert np.array_equal(matrix.values, K)
    assert matrix.values.dtype == np.float64
    assert 1e-16 < matrix.precision < 2e-16


def test_a_choice_is_noted(tmp_path):
    SAVERS["v5.mat"](tmp_path / "a.mat")
    assert "Took 'K'" in read_matrix(tmp_path / "a.mat").notes[0]


def rank(matrix):
    return np.linalg.matrix_rank(matrix.values, rtol=100 * matrix.precision)


def test_public_lead_field(shared_data):
    matrix = read_matrix(shared_data / "icsd_two_sources" / "leadfield.csv")
    assert (matrix.values.shape, rank(matrix)) == ((204, 306), 61)


@pytest.mark.parametrize(
    ("form", "scale"),
    [("%.6g", 1), ("%.6g", 1e-9), ("%.9e", 1e12), ("%.5f", 1), ("%.9f", 1e-3), ("%.0f", 1e7)],
)
def test_precision_of_text_is_its_rounding_error(form, scale, tmp_path):
    generator = np.random.default_rng(1)
    exact = scale * generator.normal(size=(40, 6)) @ generator.normal(size=(6, 50))
    np.savetxt(tmp_path / "K.csv", exact, form)
    matrix = read_matrix(tmp_path / "K.csv")
    error = np.abs(matrix.values - exact).max() / np.abs(exact).max()
    assert 0.99 * error <= matrix.precision < 3 * error
    assert rank(matrix) == 6


@pytest.mark.parametrize("stored", [np.float32, np.float64])
def test_single_precision(stored, tmp_path):
    np.save(tmp_path / "K.npy", K.astype(np.float32).astype(stored))
    assert read_matrix(tmp_path / "K.npy").precision == 2**-24


def test_small_whole_numbers_are_exact(write):
    matrix = read_matrix(write("0,1,2\n1,0,0\n0,0,1"))
    assert (matrix.values.shape, rank(matrix)) == ((3, 3), 3)


def save_huge(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("K", (10**5, 10**5), "f8", chunks=True)


FAULTS = {
    "objects.npy": (lambda path: np.save(path, K.astype(object)), "holds objects"),
    "pickle.npy": (lambda path: path.write_bytes(pickle.dumps(K)), "pickle"),
    "cell.mat": (lambda path: io.savemat(path, {"K": K.astype(object)}), "holds objects"),
    "cell73.mat": (lambda path: save_matlab_73(path, K, "cell"), "holds objects"),
    "two.mat": (lambda path: io.savemat(path, {"A": K, "B": K.T}), "'A' (7 x 5), 'B' (5 x 7)"),
    "two.h5": (lambda path: save_hdf5(path, A=K, B=K), "several arrays"),
    "none.h5": (lambda path: save_hdf5(path, title="K"), "no array"),
    "huge.h5": (save_huge, "100000 x 100000, and the limit"),
    "archive.npz": (lambda path: np.savez(path, K), "numpy.save"),
    "complex.npy": (lambda path: np.save(path, K * 1j), "complex"),
    "cube.npy": (lambda path: np.save(path, np.ones((2, 3, 4))), "(2, 3, 4)"),
    "nan.npy": (lambda path: np.save(path, [[1, 2], [np.nan, 3]]), "row 2, column 1 is nan"),
    "zero.npy": (lambda path: np.save(path, 0 * K), "every entry is 0"),
    "gap.csv": (lambda path: path.write_text("1,2,3\n4,,6"), "line 2: column 2 is empty"),
    "first.csv": (lambda path: path.write_text("oops,2,3\n4,5,6"), "line 1: 'oops'"),
    "ragged.csv": (lambda path: path.write_text("1,2\n4,5,6"), "line 2: the row has 3 cells"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_faults(name, tmp_path, refusal):
    save, expected = FAULTS[name]
    save(tmp_path / name)
    assert expected in refusal(read_matrix, tmp_path / name)


@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(-1e99, 1e99)).filter(
        np.any
    ),
    st.sampled_from(",;\t "),
)
def test_text_round_trip(write, values, separator):
    text = "\n".join(separator.join(f"{x:.17e}" for x in row) for row in values)
    assert np.array_equal(read_matrix(write(text)).values, values)


def test_a_fault_in_the_first_labelled_row_does_not_make_it_the_header(write, refusal):
    path = write("sensor,a,b,c\nE1,(0.5),1.25,2.5\nE2,0.25,3.5,1.5\n")
    assert "line 2: '(0.5)'" in refusal(read_matrix, path)
