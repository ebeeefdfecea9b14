import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import srcid
from srcid.inverse.api import unwrapped
from srcid.results.outcome import late_notes
from srcid.store.manifest import load_manifest


def with_spectrum(rows, columns, values):
    """A matrix with these singular values, its right singular vectors, and positions."""
    generator = np.random.default_rng(0)
    U, V = (np.linalg.qr(generator.normal(size=(n, len(values))))[0] for n in (rows, columns))
    return U * values @ V.T, V, generator.uniform(size=(columns, 2))


@given(rows=st.integers(8, 90), columns=st.integers(8, 90), unit=st.sampled_from([1e-30, 1, 1e30]))
def test_singular_values_far_below_the_largest_still_count(rows, columns, unit):
    values = unit * np.geomspace(1, 1e-11, 7)
    matrix, V, centres = with_spectrum(rows, columns, values)
    operator = srcid.Operator(matrix, centres)
    assert operator.rank == 7
    np.testing.assert_allclose(operator.singular_values[:7], values, rtol=1e-4)
    np.testing.assert_allclose(operator.weights, np.linalg.norm(V, axis=1), atol=1e-4)
    np.testing.assert_allclose(operator.project(np.eye(columns)), V @ V.T, atol=1e-4)


def test_the_cut_lies_above_the_errors_of_single_precision():
    matrix, V, centres = with_spectrum(30, 50, [1, 0.1, 1e-3])
    operator = srcid.Operator(matrix.astype(np.float32), centres)
    assert operator.rank == 3
    np.testing.assert_allclose(operator.weights, np.linalg.norm(V, axis=1), atol=1e-4)


def test_a_wide_gap_is_cut_unless_a_tolerance_is_given():
    matrix, _, centres = with_spectrum(30, 50, [1, 0.1, 1e-3, 1e-9, 1e-10])
    with pytest.warns(UserWarning, match=r"after number 3.*rank_tolerance is set to 1e-06"):
        assert srcid.Operator(matrix, centres).rank == 3
    with pytest.warns(UserWarning, match=r"after number 3.*set rank_tolerance to 1e-06"):
        assert srcid.Operator(matrix, centres, rank_tolerance=1e-12).rank == 5
    mended = srcid.Operator(matrix, centres, rank_tolerance=1e-6)
    assert (mended.rank, unwrapped(mended)[0].warnings(solved=False)) == (3, [])


def ring(side=9, width=1.0):
    """Potentials 1 / distance at a ring of sensors, and the grid of sources within it."""
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    centres = width * np.mgrid[-0.5 : 0.5 : side * 1j, -0.5 : 0.5 : side * 1j].reshape(2, -1).T
    around = np.c_[np.cos(angles), np.sin(angles)]
    return 1 / np.linalg.norm(around[:, None] - centres, axis=2), centres


@pytest.mark.filterwarnings("ignore:1 source cell")  # No difference sees a source at the centre.
@pytest.mark.parametrize(("error", "side"), [(1e-9, 9), (1e-9, 10), (1e-6, 10)])
def test_a_matrix_with_known_errors_gets_the_weights_and_maps_of_the_exact_one(
    error, side, tmp_path, monkeypatch
):
    """Its readings are the differences of all pairs of 12 sensors, so 11 are independent."""
    potentials, centres = ring(side)
    first, second = np.triu_indices(12, 1)
    exact = potentials[first] - potentials[second]
    spoiled = exact + error * np.random.default_rng(0).normal(size=exact.shape)
    sound = srcid.Operator(exact, centres)
    with pytest.warns(UserWarning, match="rank_tolerance is set"):
        found = srcid.Operator(spoiled, centres)
    assert found.rank == sound.rank == 11
    np.testing.assert_allclose(found.weights, sound.weights, atol=1e-4)

    monkeypatch.chdir(tmp_path)
    np.save("matrix.npy", spoiled)
    frames = np.array([exact[:, 30]] * 2)
    frames[1, 5] = np.nan
    data = pd.DataFrame(frames).add_prefix("s")
    case = {"matrix": "matrix.npy", "positions": centres, "data": data, "methods": "I"}
    results = srcid.run_case(case | {"alpha": 1e-6})
    for row, frame in zip(results.summary, frames, strict=True):
        f = srcid.invert(sound, frame, "I", 1e-6).f
        np.testing.assert_allclose(results.map(row), f, atol=1e-3 * f.max())
    (variant,) = load_manifest(results.folder).variants
    assert any("rank_tolerance is set" in note for note in late_notes(results.folder, variant))
    given = srcid.run_case(case | {"rank_tolerance": 1e-14})
    assert given.operator(given.summary[0]).rank > 11


SOUND = {
    "readings in other units": lambda: ring()[0] * np.repeat([1, 1e-8], 6)[:, None],
    "one reading that counts for nothing": lambda: ring()[0] * np.r_[1e-8, [1] * 11][:, None],
    "sources in other units": lambda: ring()[0] * np.where(np.arange(81) % 30, 1e-8, 1),
    "a source at a sensor": lambda: ring()[0] + 1e9 * np.eye(12, 81) * (np.arange(81) < 2),
    "a nearly insulated body": lambda: ring()[0] + 1e7,
    "sources far from the sensors": lambda: ring(width=1e-3)[0],
}


@pytest.mark.parametrize("kind", SOUND)
def test_a_sound_matrix_with_a_wide_gap_is_not_cut_there(kind):
    matrix, centres = SOUND[kind](), ring()[1]
    with pytest.warns(UserWarning, match="If those below the gap are errors"):
        operator = srcid.Operator(matrix, centres)
    assert operator.rank == np.linalg.matrix_rank(matrix, rtol=1e-12)


@pytest.mark.parametrize("method", ["tikhonov", "I", "II", "III", "sloreta"])
@pytest.mark.parametrize("size", [0, 1e-17])
def test_an_invisible_cell_is_reported_and_set_to_zero(method, size):
    matrix, _, centres = with_spectrum(10, 20, np.geomspace(1, 1e-11, 10))
    matrix[:, 4] = size * np.arange(10)
    with pytest.warns(UserWarning, match=r"1 source cell\(s\) are invisible"):
        operator = srcid.Operator(matrix, centres)
    f = srcid.invert(operator, matrix[:, 7], method, 1e-20).f
    assert np.isfinite(f).all()
    assert operator.weights[4] == f[4] == 0


def test_the_callers_arrays_are_neither_changed_nor_shared():
    matrix, _, centres = with_spectrum(5, 8, [1, 0.5])
    given = matrix, centres, np.ones(8)
    copies = [array.copy() for array in given]
    operator = srcid.Operator(*given)
    for array, copy in zip(given, copies, strict=True):
        np.testing.assert_array_equal(array, copy)
        array[:] = 7
    for kept, copy in zip((operator.K, operator.centres, operator.volumes), copies, strict=True):
        np.testing.assert_array_equal(kept, copy)
