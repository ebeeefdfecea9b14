"""Dipoles beside MNE-Python, on the exact readings of three spheres with 64 sensors."""

from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
import scipy.linalg

import srcid
from benchmarks.heads import THREE, Head
from benchmarks.timing import check, faster, timed, within
from config.tutorial import spheres
from srcid.common.arrays import Floats

FRAMES, LAMBDA2 = 100, 1 / 9
_exact = partial(srcid.invert, uncertainty="none")  # MNE-Python takes its model as exact too.


def run(folder: Path) -> None:
    mne.set_log_level("error")
    # MNE-Python 1.11 looks for these two where SciPy 1.18 no longer has them.
    for name in ("_compute_lwork", "get_lapack_funcs"):
        vars(scipy.linalg._decomp_svd).setdefault(name, getattr(scipy.linalg.lapack, name))
    head, generator = Head(folder, *THREE), np.random.default_rng(0)
    truths = [head.draw(generator, 1) for _ in range(FRAMES)]
    clean, places = np.vstack(list(map(head.readings, truths))), np.vstack([p for p, _ in truths])
    _fits(head, generator, clean, places)
    _maps(head, generator, clean, places)
    _shared(head, generator)


def _fits(head: Head, generator: np.random.Generator, clean: Floats, places: Floats) -> None:
    """Set-up is all that a first frame takes beyond a later one."""
    sd = 0.05 * float(clean.std())
    frames = generator.normal(clean, sd)

    def ours(count: int) -> Floats:
        found = _exact(head.operator, frames[:count], "points", noise=sd, count=1).sources
        return np.array([source.position for (source,) in found])

    def theirs(count: int) -> Floats:
        evoked = _evoked(head, frames[:count])
        noise = mne.make_ad_hoc_cov(evoked.info, std={"eeg": sd})
        return np.array(mne.fit_dipole(evoked, noise, sphere)[0].pos)

    sphere_seconds, sphere = timed(partial(_sphere, head), 1)
    set_up, (seconds, found) = timed(partial(ours, 1), 1)[0], timed(partial(ours, FRAMES), 1)
    first, (whole, expected) = timed(partial(theirs, 1))[0], timed(partial(theirs, FRAMES), 1)
    each = (whole - first) / (FRAMES - 1)
    errors = [_rms(at - places) for at in (found, expected)]
    check(errors[0] < 1.2 * errors[1], f"the errors, {errors}, are within 1.2 times MNE's")
    work = f"A frame of `points` with one dipole: {errors[0]:.2f} mm RMS, set-up {set_up:.2g} s"
    baseline = f"`fit_dipole`: {errors[1]:.2f} mm, set-up {sphere_seconds + first - each:.2g} s"
    faster(work, seconds / FRAMES, baseline, each, 5)


def _maps(head: Head, generator: np.random.Generator, clean: Floats, places: Floats) -> None:
    """With one matrix on a grid of 7 mm, and the covariance of a background."""
    others = head.readings(spheres.in_ball(generator, 300, 0.94 * head.radii[0]))
    noise = 0.1 * clean.std() * spheres.background(generator, others, 5000, 1)
    noise -= noise.mean(axis=1, keepdims=True)
    covariance, frames = noise.T @ noise / len(noise), clean + noise[:FRAMES]
    evoked, sphere = _evoked(head, frames), _sphere(head)
    ticks = np.arange(-0.0805, 0.081, 0.007)  # MNE's sphere has no value at its centre
    grid = np.stack(np.meshgrid(ticks, ticks, ticks), axis=-1).reshape(-1, 3)
    grid = grid[np.linalg.norm(grid, axis=1) < 0.96 * head.radii[0]]
    space = mne.setup_volume_source_space(
        pos={"rr": grid, "nn": np.tile([0.0, 0, 1], (len(grid), 1))}
    )
    forward = mne.make_forward_solution(evoked.info, None, space, sphere)
    matrix, centres = forward["sol"]["data"].astype(float), forward["source_rr"]
    # MNE scales the whitened matrix so that its mean squared singular value is 1.
    alpha = LAMBDA2 * np.trace(np.linalg.pinv(covariance, 1e-10) @ matrix @ matrix.T) / 63

    def ours() -> Floats:
        operator = srcid.Operator(matrix, centres)
        found = _exact(operator, frames, "sloreta", alpha, covariance=covariance).sources
        return np.array([sources[0].position for sources in found])

    def theirs() -> Floats:
        given = mne.Covariance(covariance, evoked.ch_names, [], evoked.info["projs"], len(noise))
        inverse = mne.minimum_norm.make_inverse_operator(
            evoked.info, forward, given, loose=1.0, depth=None
        )
        maps = mne.minimum_norm.apply_inverse(evoked, inverse, LAMBDA2, "sLORETA")
        return centres[maps.data.argmax(axis=0)]

    (seconds, found), (other, expected) = timed(ours), timed(theirs)
    errors = [_rms(at - places) for at in (found, expected)]
    check(errors[0] <= errors[1], f"the errors, {errors}, are at most MNE's")
    work = f"{FRAMES} frames of `sloreta` for {len(centres):,} free dipoles: {errors[0]:.2f} mm RMS"
    print(f"| {work} | {seconds:.3g} s | MNE-Python: {errors[1]:.2f} mm | {other:.3g} s | | | |")


def _shared(head: Head, generator: np.random.Generator) -> None:
    seconds = dict.fromkeys((1000, 10), 0.0)
    for truth in (head.draw(generator, 2) for _ in range(5)):
        for count in seconds:
            times = (np.arange(count)[:, None] + 0.5) / count
            clean = np.exp(-np.square((times - [0.4, 0.55]) / 0.13)) @ head.readings(truth)
            sd = 0.05 * float(clean.std())
            fit = partial(_exact, head.operator, generator.normal(clean, sd), "points")
            own, result = timed(partial(fit, noise=sd, shared=True), 2)
            check(len(result.sources[0]) == 2, "the shared fit finds both dipoles")
            seconds[count] += own / 5
    within("A shared fit of two dipoles to 1,000 frames", seconds[1000], "To 10", seconds[10], 3)


def _evoked(head: Head, frames: Floats) -> Any:
    info = mne.create_info([f"s{k}" for k in range(len(head.sensors))], 100, "eeg")
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")  # `fit_dipole` asks for one
    named = dict(zip(info.ch_names, head.sensors, strict=True))
    info.set_montage(mne.channels.make_dig_montage(named, coord_frame="head"))
    return mne.EvokedArray(frames.T, info).set_eeg_reference(projection=True)


def _sphere(head: Head) -> Any:
    shares = np.divide(head.radii, head.radii[-1])
    return mne.make_sphere_model((0, 0, 0), head.radii[-1], None, shares, head.sigmas)


def _rms(offsets: Floats) -> float:
    """In mm."""
    return 1e3 * float(np.sqrt(np.square(offsets).sum(axis=1).mean()))
