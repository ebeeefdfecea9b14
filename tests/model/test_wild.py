"""Codes and wild values are found, and no true reading is taken for one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srcid.model.screening import screen_by_model, screen_codes

ANGLES = np.arange(32) * np.pi / 16
RING = np.c_[np.cos(ANGLES), np.sin(ANGLES)]
CELLS = np.array([p for p in np.mgrid[-1:1:30j, -1:1:30j].reshape(2, -1).T if p @ p < 0.9])
QUIET = np.sin(ANGLES)
KERNELS = {
    "2D": lambda r: -np.log(r),
    "3D": lambda r: 1 / r,
    "lossy": lambda r: np.exp(-60 * r) / r,
}


def potentials(kernel, sources):
    return KERNELS[kernel](np.linalg.norm(sources[:, None] - RING, axis=2))


def by_model(kernel, values, sd=None):
    field = potentials(kernel, CELLS)
    return screen_by_model(values, np.array([0, 32]), np.arange(32), sd, lambda c: field[:, c], str)


def codes(*frames):
    return screen_codes(np.concatenate(frames), np.cumsum([0, *map(len, frames)]), str)


@pytest.mark.parametrize(
    "code", [-9999, -999.25, 9999.9, -99999.99, 7999, -32768, 9.91e37, np.float32(-9.9e37), 1e30]
)
@pytest.mark.parametrize("size", [1e-6, 1, 100])
def test_a_code_is_left_out(code, size):
    dropped, (note,) = codes(size * QUIET, np.r_[size * QUIET, code, np.nan, code])
    assert dropped.tolist() == [64, 66] and note.startswith("Left out 2 reading(s)")


def test_a_frame_of_codes_is_judged_by_the_other_frames():
    assert codes(QUIET, np.full(32, -9999.0)).dropped.tolist() == list(range(32, 64))
    assert codes(np.full(32, 999.0)).notes == []


def test_another_wild_reading_does_not_hide_a_code():
    assert codes(np.r_[QUIET, -9999, 31415.9]).dropped.tolist() == [32]


def test_a_code_just_outside_the_others_is_named():
    assert codes(np.r_[377 * QUIET, -999]).dropped.tolist() == [32]
    assert codes(np.r_[5 * QUIET, -99.9]).dropped.tolist() == [32]
    assert codes(np.r_[4000 * QUIET, 9999]).notes[0].startswith("Kept 1")


def test_a_code_among_readings_of_its_size_is_kept():
    assert codes(np.r_[2000 * QUIET, 999]).notes == []
    dropped, (note,) = codes(np.r_[12000 * QUIET, -9999])
    assert not len(dropped) and note.startswith("Kept 1")


@given(st.integers(0, 10**6), st.sampled_from(list(KERNELS)), st.integers(1, 4))
def test_no_true_reading_is_left_out(seed, kernel, count):
    """The sources come ten times nearer to a sensor than any cell's centre need."""
    generator = np.random.default_rng(seed)
    sources = RING[generator.choice(32, count)] * (1 - 10 ** generator.uniform(-2.5, 0, (count, 1)))
    values = generator.normal(size=count) @ potentials(kernel, sources) + generator.normal()
    assert not len(by_model(kernel, values + generator.normal(0, 1e-4, 32)).dropped)


@pytest.mark.parametrize("kernel", ["2D", "3D"])
def test_values_that_no_source_gives_are_left_out(kernel):
    values = potentials(kernel, np.array([[0.3, 0.2]]))[0]
    values[[3, 4, 20]] = 123456.7, -5e12, 2e5
    assert by_model(kernel, values).dropped.tolist() == [3, 4, 20]
    sd = np.where(np.arange(32) == 20, 1e6, 0.01)
    assert by_model(kernel, values, sd).dropped.tolist() == [3, 4]


def test_in_a_lossy_body_one_sensor_may_dwarf_the_rest():
    dropped, (note,) = by_model("lossy", potentials("lossy", RING[[5]] * 0.95)[0])
    assert not len(dropped) and note.startswith("Kept")
