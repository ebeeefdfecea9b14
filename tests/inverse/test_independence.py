import numpy as np
import pytest

import srcid
from srcid.geometry.cells import scattered_cells
from srcid.inverse.independence import independent_readings
from srcid.inverse.operator import ForwardOperator
from srcid.model.lead_field import LeadField
from srcid.model.noise import NoiseModel
from srcid.model.reading_map import ReadingMap

CENTRES = np.indices((9, 9)).reshape(2, -1).T / 8 - 0.5


def potentials(count, distance=1):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    sensors = distance * np.c_[np.cos(angles), np.sin(angles)]
    return 1 / np.linalg.norm(sensors[:, None] - CENTRES, axis=2)


def operator_of(matrix, pairs=None, singular=False, tolerance=None):
    sensor, reference = np.array(pairs or [(k, -1) for k in range(len(matrix))]).T
    noise = NoiseModel(np.linspace(1, 3, len(sensor)))
    lead_field = LeadField(matrix[:, :, None], scattered_cells(CENTRES, np.ones(len(CENTRES))))
    return ForwardOperator.of(
        lead_field, ReadingMap(sensor, reference, noise, singular=singular), tolerance
    )


def test_each_layout_is_counted_by_its_own_links():
    layouts = [[(0, 1), (1, 2), (0, 2), (2, 0)], [(0, -1), (1, -1), (0, 1), (3, 4)], [(2, 2)]]
    sensor, reference = np.vstack(layouts).T
    assert independent_readings(sensor, reference, np.array([0, 4, 8, 9])).tolist() == [2, 3, 0]


@pytest.mark.parametrize("singular", [False, True])
@pytest.mark.parametrize("places", [3, 60])
def test_twins_count_once_whatever_their_sd(places, singular):
    twice = np.tile(potentials(places, 5), (2, 1))
    assert operator_of(twice, singular=singular).independent == places - singular


def test_differences_that_follow_from_others_do_not_count():
    every = [(a, b) for a in range(40) for b in range(a)]
    assert operator_of(potentials(40, 5), every).independent == 39
    through_a_twin = [(0, 1), (1, 2), (2, 3)]
    assert operator_of(potentials(3)[[0, 1, 2, 0]], through_a_twin).independent == 2


@pytest.mark.parametrize(("distance", "tolerance"), [(1, 0.5), (30, None), (3000, None)])
def test_a_rank_that_is_merely_cut_loses_none(distance, tolerance):
    operator = operator_of(potentials(40, distance), tolerance=tolerance)
    assert operator.svd.rank < 30 and operator.independent == 40


@pytest.mark.parametrize("mixed", [False, True])
def test_invert_refuses_a_fit_to_three_rows_and_their_like(mixed):
    three = potentials(3)
    matrix = np.vstack([three, three - three[[1, 2, 0]] if mixed else three])
    operator = srcid.Operator(matrix, CENTRES)
    with pytest.raises(srcid.InputError, match=r"needs 4 independent readings, and has 3 \(the"):
        srcid.invert(operator, matrix[:, 20], "points")
    assert srcid.invert(operator, matrix[:, 20], "sloreta").sources


def test_a_fitted_source_has_its_covariance_and_a_faulty_reading_its_name():
    matrix = potentials(24)
    readings = matrix[:, 20] + np.random.default_rng(0).normal(0, 1e-3, 24)
    readings[[2, 7]] = np.nan, readings[7] + 0.3
    result = srcid.invert(srcid.Operator(matrix, CENTRES), readings, "points", noise=1e-3)
    (source,) = result.sources
    assert np.sqrt(np.diag(source.covariance)) == pytest.approx(source.sd)
    assert [note for note in result.notes if note.endswith("left out of the fit: reading 7")]
