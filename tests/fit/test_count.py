"""What `points` says when the user's sign, total or count does not suit the data."""

import numpy as np
import pytest

import srcid

ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
SENSORS = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
TICKS = np.linspace(-0.6, 0.6, 8)
CENTRES = np.array([(x, y) for y in TICKS for x in TICKS])
MATRIX = 1 / np.linalg.norm(SENSORS[:, None] - CENTRES, axis=2)
NOISE = np.random.default_rng(0).normal(0, 0.005, len(SENSORS))


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("options", [{"sign": "negative"}, {"count": 0}])
def test_a_signal_that_the_options_rule_out_is_not_called_noise(options, robust):
    data = np.array([MATRIX[:, 18] + NOISE, NOISE, 0 * NOISE])
    operator = srcid.Operator(MATRIX, CENTRES)
    notes = srcid.invert(operator, data[0], "points", robust=robust, **options).notes
    assert "the data hold a signal that the given sign, total or count cannot explain" in notes
    result = srcid.invert(operator, data, "points", robust=robust, uncertainty="none", **options)
    assert result.sources == [[], [], []]
    assert result.notes == [
        ["the data hold a signal that the given sign, total or count cannot explain"],
        ["the data hold only noise"],
        ["the data hold only noise"],
    ]


def test_a_total_of_zero_needs_the_readings_for_two_sources():
    with pytest.raises(srcid.InputError, match="needs 7 independent readings, and has 4"):
        srcid.invert(srcid.Operator(MATRIX[::6], CENTRES), MATRIX[::6, 18], "points", total=0)


@pytest.mark.parametrize("noise", [0, 1])
def test_a_source_amid_a_ring_of_sensors_is_not_taken_for_an_offset(noise):
    ticks = np.linspace(-0.6, 0.6, 7)
    centres = np.array([(x, y) for y in ticks for x in ticks])
    operator = srcid.Operator(1 / np.linalg.norm(SENSORS[:, None] - centres, axis=2), centres)
    (source,) = srcid.invert(operator, 1 + noise * NOISE, "points").sources
    assert source.position == pytest.approx((0, 0)) and source.strength == pytest.approx(1, 0.01)
