"""The linear methods, against routes that share no code with them."""

from itertools import pairwise, product

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import srcid

LINEAR = ["tikhonov", "I", "II", "III"]


def finite_elements(state, source):
    """On the unit square: the PDE matrix for epsilon = 1, the loads, the boundary's mass."""
    h, count = 1 / state, (state + 1) ** 2
    pde, rim = np.zeros((2, count, count))
    loads = np.zeros((count, source**2))
    number = np.arange(count).reshape(state + 1, state + 1)
    # The right angle is at each triangle's second corner.
    local = np.array([[1, -1, 0], [-1, 2, -1], [0, -1, 1]]) / 2 + h**2 / 24 * (1 + np.eye(3))
    for j, i, (up, right) in product(range(state), range(state), [(0, 1), (1, 0)]):
        corners = [number[j, i], number[j + up, i + right], number[j + 1, i + 1]]
        pde[np.ix_(corners, corners)] += local
        loads[corners, j * source // state * source + i * source // state] += h**2 / 6
    for side in (number[0], number[-1], number[:, 0], number[:, -1]):
        for edge in pairwise(side):
            rim[np.ix_(edge, edge)] += h / 6 * (1 + np.eye(2))
    return pde, loads, rim


def test_the_svd_route_solves_the_papers_optimality_system():
    alpha, state, source = 1e-5, 12, 6
    case = {"grid": {"source": source, "state": state}, "pde": {"epsilon": 1}, "alpha": alpha}
    results = srcid.run_case({**case, "methods": LINEAR, "truth": [{"point": [0.3, 0.6]}]})
    pde, loads, rim = finite_elements(state, source)
    observed, data = rim.any(axis=1), np.zeros(len(pde))
    with h5py.File(next(results.folder.glob("synthetic/*.h5"))) as file:
        data[observed] = file["readings"][0]

    def optimum(weights):
        """min |u - d|^2 / 2 + alpha |W f|^2 / 2 subject to the PDE; unknowns f, u, multiplier."""
        penalty, zero = np.diag(alpha * weights**2 / source**2), np.zeros(loads.shape)
        system = np.block([[penalty, zero.T, -loads.T], [zero, rim, pde], [-loads, pde, 0 * pde]])
        return np.linalg.solve(system, np.r_[0 * weights, rim @ data, 0 * data])[: source**2]

    forward = np.linalg.solve(pde, loads)[observed]
    weights = np.linalg.norm(np.linalg.pinv(forward, 1e-12) @ forward, axis=0)
    assert weights.min() < 0.9  # there is a nullspace, so the four methods differ
    plain, weighted = optimum(np.ones(source**2)), optimum(weights)
    maps = [plain, plain / weights, weights * weighted, weighted]
    for row, expected in zip(results.summary, maps, strict=True):
        np.testing.assert_allclose(results.map(row), expected, atol=1e-7 * np.abs(expected).max())


@given(
    rows=st.integers(1, 12),
    columns=st.integers(1, 20),
    alpha=st.sampled_from([1e-4, 0.1, 30.0]),
    method=st.sampled_from([*LINEAR, "sloreta"]),
)
def test_any_shape_of_matrix_and_unequal_volumes(rows, columns, alpha, method):
    generator = np.random.default_rng([rows, columns])
    matrix, b = generator.normal(size=(rows, columns)), generator.normal(size=rows)
    volumes = generator.uniform(0.1, 10, columns)
    K = matrix * np.sqrt(volumes)
    w = np.linalg.norm(np.linalg.pinv(K) @ K, axis=0)
    A = K / w if method in ("II", "III") else K
    inverse = np.linalg.solve(A.T @ A + alpha * np.eye(columns), A.T)
    divisor = {"I": w, "III": w, "sloreta": np.sqrt(np.diag(inverse @ A))}.get(method, 1)
    operator = srcid.Operator(matrix, generator.uniform(size=(columns, 2)), volumes)
    result = srcid.invert(operator, b, method, alpha)
    np.testing.assert_allclose(result.f, inverse @ b / divisor / np.sqrt(volumes), atol=1e-7)
    residual = np.linalg.norm(A @ inverse @ b - b) / np.linalg.norm(b)
    assert result.residual == pytest.approx(residual, abs=1e-9)


@pytest.fixture(scope="module")
def lead_field():
    """Sources in a cube, read on a sphere around it."""
    generator = np.random.default_rng(1)
    sensors, centres = generator.normal(size=(24, 3)), generator.uniform(-0.5, 0.5, (150, 3))
    sensors /= np.linalg.norm(sensors, axis=1, keepdims=True)
    return 1 / np.linalg.norm(sensors[:, None] - centres, axis=2), centres


@pytest.mark.parametrize(
    ("method", "alpha"), [("I", 1e-30), *(("sloreta", a) for a in (1e-30, 1e-6, 1e-2, 1, 1e4))]
)
def test_the_peak_of_one_source_is_exact_in_cells_of_any_size(lead_field, method, alpha):
    matrix, centres = lead_field
    volumes = 10 ** np.random.default_rng(2).uniform(-5, 0, len(centres))
    result = srcid.invert(srcid.Operator(matrix, centres, volumes), matrix.T, method, alpha)
    np.testing.assert_array_equal([sources[0].position for sources in result.sources], centres)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("lambda2", [1e-6, 1 / 9])
def test_sloreta_equals_that_of_mne_python(lead_field, lambda2):
    import mne

    matrix, centres = lead_field
    matrix = matrix - matrix.mean(axis=0)  # MNE insists on the average reference
    readings = matrix[:, [3, 40, 90]] @ np.random.default_rng(3).normal(size=(3, 5))
    with mne.use_log_level("error"):
        info = mne.create_info([f"E{k}" for k in range(len(matrix))], 100, "eeg")
        places = np.random.default_rng(4).normal(size=(len(matrix), 3))
        places *= 0.1 / np.linalg.norm(places, axis=1, keepdims=True)
        info.set_montage(
            mne.channels.make_dig_montage(
                dict(zip(info.ch_names, places, strict=True)), coord_frame="head"
            )
        )
        evoked = mne.EvokedArray(readings, info).set_eeg_reference(projection=True)
        normals = np.tile([0.0, 0, 1], (len(centres), 1))
        space = mne.setup_volume_source_space(pos={"rr": centres / 20, "nn": normals})
        forward = mne.make_forward_solution(
            info, None, space, mne.make_sphere_model(head_radius=0.1)
        )
        forward = mne.convert_forward_solution(forward, force_fixed=True)
        forward["sol"]["data"] = matrix.copy()
        noise = mne.make_ad_hoc_cov(info, std={"eeg": 1.0})
        inverse = mne.minimum_norm.make_inverse_operator(
            evoked.info, forward, noise, fixed=True, depth=None
        )
        expected = mne.minimum_norm.apply_inverse(evoked, inverse, lambda2, "sLORETA").data.T
    # MNE scales the matrix so that its mean squared singular value is 1.
    alpha = lambda2 * np.square(matrix).sum() / (len(matrix) - 1)
    ours = srcid.invert(srcid.Operator(matrix, centres), readings.T, "sloreta", alpha).f
    factor = np.vdot(ours, expected) / np.vdot(ours, ours)
    assert factor > 0
    assert np.linalg.norm(factor * ours - expected) < 1e-8 * np.linalg.norm(expected)
