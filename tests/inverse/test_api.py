"""The Python API, used rightly and wrongly."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import srcid

ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
CENTRES = np.array(list(np.ndindex(7, 7))) / 6 - 0.5
MATRIX = -np.log(np.abs(np.exp(1j * ANGLES)[:, None] - CENTRES @ [1, 1j]) / 3)
READINGS = MATRIX[:, 17]


@pytest.fixture(scope="module")
def operator():
    return srcid.Operator(MATRIX, CENTRES)


def test_a_matrix_is_inverted_without_firedrake_or_matplotlib():
    script = (
        "import sys, srcid; assert 'numpy' not in sys.modules;"
        "operator = srcid.Operator([[2, 0], [0, 4]], [[0, 0], [1, 0]]);"
        "print(srcid.invert(operator, [2, 8], 'III', 1e-12).f.round(6));"
        "assert not {'firedrake', 'mpi4py', 'matplotlib'} & set(sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[1. 2.]\n"


@pytest.mark.parametrize("method", ["tikhonov", "I", "II", "III", "sloreta", "sparse", "points"])
@pytest.mark.parametrize("alpha", [1e-6, "auto"])
def test_frames_together_equal_frames_alone_and_a_frame_of_zeros_has_no_source(
    operator, method, alpha
):
    frames = np.array([READINGS, np.zeros(16), -2 * MATRIX[:, 30]])
    together = srcid.invert(operator, frames, method, alpha)
    assert together.f.shape == (3, 49)
    assert (together.sources[1], together.residual[1], together.f[1].any()) == ([], 0, False)
    for row in (0, 2):
        alone = srcid.invert(operator, frames[row], method, alpha)
        np.testing.assert_allclose(alone.f, together.f[row], atol=1e-6)
        assert alone.alpha == pytest.approx(together.alpha[row])


@pytest.mark.parametrize("form", [pd.DataFrame, np.ndarray.tolist, sparse.csr_array])
def test_a_matrix_in_any_usual_form(operator, form):
    other = srcid.Operator(form(MATRIX), pd.DataFrame(CENTRES))
    np.testing.assert_allclose(other.weights, operator.weights)
    result = srcid.invert(other, pd.Series(READINGS), "sloreta", np.float32(1e-6))
    assert result.sources[0].position == tuple(CENTRES[17])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"matrix": MATRIX.T}, "16 columns.*Transpose"),
        ({"matrix": READINGS}, r"matrix has the shape \(16,\)"),
        ({"matrix": [[1, 2], [3]]}, "rows of different lengths"),
        ({"matrix": MATRIX * 1j}, "real numbers"),
        ({"matrix": "lead.npy"}, "real numbers"),
        ({"matrix": 0 * MATRIX}, "the matrix is 0"),
        ({"matrix": np.where(MATRIX[2, 5] == MATRIX, np.nan, MATRIX)}, "matrix is nan at"),
        ({"centres": CENTRES.T}, r"centres the shape \(2, 49\)"),
        ({"centres": np.zeros((49, 4))}, "x, y and maybe z"),
        ({"volumes": np.arange(49)}, "volume 0 is 0"),
        ({"volumes": np.ones(3)}, "one volume per column"),
        ({"rank_tolerance": 0}, "between 0 and 1"),
        ({"rank_tolerance": "1e-6"}, "between 0 and 1"),
    ],
)
def test_a_bad_operator_is_refused(change, message):
    with pytest.raises(srcid.InputError, match=message):
        srcid.Operator(**{"matrix": MATRIX, "centres": CENTRES, **change})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"operator": MATRIX}, "srcid.Operator"),
        ({"readings": READINGS[1:]}, "Give 16 to a frame"),
        ({"readings": MATRIX[:, :3]}, "Give 16 to a frame"),
        ({"readings": []}, "none empty"),
        ({"readings": np.r_[READINGS[1:], np.inf]}, r"inf at \[15\]"),
        ({"readings": np.ma.masked_greater(READINGS, 0)}, "no reading"),
        ({"method": "iii"}, "Did you mean 'III'"),
        ({"method": ["I", "II"]}, "unknown method"),
        ({"method": "radii", "magnitude": 1}, "needs a mesh"),
        ({"method": "points", "count": 9}, "needs 28 independent readings"),
        ({"count": 2}, "method I: unknown key 'count'"),
        ({"alpha": 0}, "above 0"),
        ({"alpha": True}, "above 0"),
        ({"alpha": np.nan}, "above 0"),
        ({"alpha": [1e-3, 1e-4]}, "one number"),
        ({"alpha": "GCV"}, "Did you mean 'gcv'"),
        ({"alpha": "discrepancy"}, "needs the noise"),
        ({"noise": -1}, "above 0"),
        ({"noise": np.ones(16)}, "one for each frame"),
    ],
)
def test_a_bad_inversion_is_refused(operator, change, message):
    with pytest.raises(srcid.InputError, match=message):
        srcid.invert(**{"operator": operator, "readings": READINGS, **change})


def test_a_projection_of_the_wrong_length_is_refused(operator):
    with pytest.raises(srcid.InputError, match="Give 49 numbers"):
        operator.project(READINGS)


@pytest.mark.parametrize("case", ["study.yaml", None, {"truth": [{"point": [2, 2]}]}])
def test_a_bad_case_is_refused(case):
    with pytest.raises(srcid.InputError):
        srcid.run_case(case)
