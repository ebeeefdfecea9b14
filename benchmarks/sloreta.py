"""An operator and 1,000 sLORETA frames, from a 256 x 20,000 matrix."""

from pathlib import Path

import mne
import numpy as np

import srcid
from benchmarks.studies import on_sphere
from benchmarks.timing import check_same, faster, timed
from srcid.common.arrays import Floats

SENSORS, POSITIONS, FRAMES, LAMBDA2 = 256, 20_000, 1000, 1 / 9


def run(folder: Path) -> None:
    generator = np.random.default_rng(0)
    ticks = np.linspace(-0.07, 0.07, 34)
    grid = np.stack(np.meshgrid(ticks, ticks, ticks, indexing="ij"), axis=-1).reshape(-1, 3)
    positions = grid[np.sort(np.argsort(np.linalg.norm(grid, axis=1), kind="stable")[:POSITIONS])]
    places = 0.1 * on_sphere(SENSORS)
    matrix = 1 / np.linalg.norm(places[:, None] - positions, axis=2)
    matrix -= matrix.mean(axis=0)  # MNE insists on the average reference
    readings = matrix[:, generator.integers(POSITIONS, size=FRAMES)].T
    readings = readings + 0.01 * readings.std() * generator.standard_normal(readings.shape)

    # MNE scales the matrix so that its mean squared singular value is 1.
    alpha = LAMBDA2 * np.square(matrix).sum() / (SENSORS - 1)
    ours, result = timed(
        lambda: srcid.invert(srcid.Operator(matrix, positions), readings, "sloreta", alpha)
    )
    theirs, expected = _by_mne(matrix, positions, places, readings)
    factor = np.vdot(result.f, expected) / np.vdot(result.f, result.f)
    check_same(factor * result.f, expected, 1e-8, "the maps")
    faster("Operator and 1,000 sLORETA frames, with peaks", ours, "MNE-Python", theirs, 2)


def _by_mne(
    matrix: Floats, positions: Floats, places: Floats, readings: Floats
) -> tuple[float, Floats]:
    """Only making and applying the inverse operator is timed."""
    mne.set_log_level("error")
    info = mne.create_info([f"E{k}" for k in range(SENSORS)], 100, "eeg")
    named = dict(zip(info.ch_names, places, strict=True))
    info.set_montage(mne.channels.make_dig_montage(named, coord_frame="head"))
    evoked = mne.EvokedArray(readings.T, info).set_eeg_reference(projection=True)
    space = mne.setup_volume_source_space(
        pos={"rr": positions, "nn": np.tile([0.0, 0, 1], (POSITIONS, 1))}
    )
    forward = mne.make_forward_solution(info, None, space, mne.make_sphere_model((0, 0, 0), 0.1))
    forward = mne.convert_forward_solution(forward, force_fixed=True)
    forward["sol"]["data"] = matrix.copy()
    noise = mne.make_ad_hoc_cov(info, std={"eeg": 1.0})

    def work() -> Floats:
        inverse = mne.minimum_norm.make_inverse_operator(
            evoked.info, forward, noise, fixed=True, depth=None
        )
        return mne.minimum_norm.apply_inverse(evoked, inverse, LAMBDA2, "sLORETA").data.T

    return timed(work)
