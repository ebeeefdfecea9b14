"""Sensors with a symmetry cannot tell a source from its images. The bars must cover them all."""

import numpy as np
import pytest
from small_studies import square_operator

import srcid
from benchmarks.unit_square import potentials
from srcid.inverse.chi_square import ellipse_95


def covers(source, places):
    offsets = np.array(places) - source.position
    squares = np.einsum("pi,ij,pj->p", offsets, np.linalg.inv(source.covariance), offsets)
    return squares.max() < 1.1 * ellipse_95(offsets.shape[1])


def fit(operator, clean):
    data = clean + np.random.default_rng(0).normal(0, 0.005 * clean.std(), len(clean))
    result = srcid.invert(operator, data, "points", noise=0.005 * clean.std())
    (source,) = result.sources
    return source, " ".join(result.notes)


@pytest.mark.parametrize("spare", [False, True])
def test_a_mirror_image_is_a_rival_until_one_sensor_leaves_the_mirror(tmp_path, spare):
    sensors = np.array([(x, 0.5) for x in np.linspace(0, 1, 17)] + [(0.3, 1)] * spare)
    source, notes = fit(square_operator(tmp_path, sensors), potentials([0.4, 0.75], sensors))
    assert covers(source, [[0.4, 0.75]]) and source.sd[0] < 0.005
    assert covers(source, [[0.4, 0.25]]) == ("elsewhere" in notes) == (not spare)


def test_under_a_line_a_source_lies_on_an_arc():
    sensors = np.array([(x, 0, 0) for x in np.linspace(-30, 30, 21)])
    across, down = np.arange(-20, 21, 2), np.arange(-20, 0, 2)
    places = np.array([(x, y, z) for x in across for y in across for z in down], float)
    operator = srcid.Operator(1 / np.linalg.norm(sensors[:, None] - places, axis=2), places)
    source, notes = fit(operator, 1 / np.linalg.norm(sensors - [4, 0, -10], axis=1))
    angles = np.linspace(-1.2, 1.2, 9)
    assert covers(source, np.c_[4 + 0 * angles, 10 * np.sin(angles), -10 * np.cos(angles)])
    assert source.sd[0] < 1 and ("arc" in notes or "elsewhere" in notes)
