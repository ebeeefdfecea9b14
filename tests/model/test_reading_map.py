import numpy as np
import pytest
from elements import pde_module
from hypothesis import given
from hypothesis import strategies as st

from srcid.geometry.grid import cut_box
from srcid.geometry.observation import observe_boundary
from srcid.model.noise import NoiseModel
from srcid.model.reading_map import ReadingMap


@given(seed=st.integers(0, 1000), share=st.sampled_from([0, 0.5, 1]), singular=st.booleans())
def test_sensor_data_get_the_weighted_norm_after_the_best_constant(seed, share, singular):
    generator = np.random.default_rng(seed)
    u, sd, sensor = generator.normal(size=9), generator.uniform(0.1, 3, 6), generator.permutation(8)
    reference = np.where(generator.uniform(size=6) < share, sensor[1:7], -1)
    reading_map = ReadingMap(sensor[:6], reference, NoiseModel(sd), singular=singular)
    readings = np.array(
        [u[s] - (u[r] if r >= 0 else 0) for s, r in zip(sensor, reference, strict=False)]
    )
    np.testing.assert_allclose(reading_map.select(u), readings)

    plain = reference < 0
    has_constant = singular and plain.any()
    mean = np.average(readings[plain], weights=sd[plain] ** -2) if has_constant else 0
    expected = (readings - mean * plain) / sd
    np.testing.assert_allclose(reading_map.orthonormal(readings), expected, atol=1e-12)
    assert reading_map.dof == 6 - has_constant
    if singular:
        shifted = reading_map.orthonormal(reading_map.select(u + 5))
        np.testing.assert_allclose(shifted, expected, atol=1e-12)


@given(constant=st.floats(-1e9, 1e9).filter(lambda value: abs(value) > 1e-9))
def test_a_constant_leaves_exactly_nothing_in_the_singular_case(constant):
    reading_map = ReadingMap(
        np.arange(7), np.full(7, -1), NoiseModel(np.geomspace(0.1, 3, 7)), singular=True
    )
    flat, uneven = reading_map.orthonormal(constant * (1 + np.outer([0, 1e-11], np.arange(7))))
    assert not flat.any()
    assert uneven.all()


@pytest.mark.parametrize("singular", [False, True])
@pytest.mark.parametrize("size", [[2, 1], [2, 1, 3]])
def test_boundary_data_get_the_l2_norm_of_the_facets(size, singular):
    mass = pde_module("assemble").boundary_mass(
        observe_boundary(cut_box(size, [3] * len(size))[0].mesh())
    )
    count = mass.shape[0]
    reading_map = ReadingMap.of_all(count, NoiseModel(), mass=mass, singular=singular)
    lengths = mass.sum(axis=0)
    gram = mass.toarray() - singular * np.outer(lengths, lengths) / lengths.sum()
    basis = reading_map.orthonormal(np.eye(count))
    np.testing.assert_allclose(basis @ basis.T, gram, atol=1e-13)
    assert reading_map.noise_norm == pytest.approx(np.sqrt(np.trace(gram)))
    again = reading_map.orthonormal(reading_map.unweighted(basis))
    np.testing.assert_allclose(again, basis, atol=1e-13)
