"""Is the plain command right? srcid is told the body, a guess of sigma, and any synthetic noise.

All frames of one call share the sizes of the model's errors. So "one frame" means a call of
`srcid.invert` for each, on an operator that was built once. Only a case calibrates by itself.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import srcid
from benchmarks import soil
from benchmarks import square_models as square
from benchmarks.heads import THREE, Head, in_mm
from benchmarks.studies import SHARED, write_readings, write_sensors
from benchmarks.trials import (
    Row,
    as_arrays,
    at_known_poles,
    draw_in_square,
    first_frames,
    fitted,
    found_in,
    matched,
    measured,
    print_rows,
    scores,
    with_noise,
)
from benchmarks.unit_square import cramer_rao, potentials, readings
from srcid.common.arrays import Floats
from srcid.inverse.solution import Sources

LEVEL = 0.01  # of a frame's spread: the noise in the square


class Body(NamedTuple):
    """How the true square differs from the one that srcid is told. Each frame has its own."""

    field: float = 0  # the deviation of log sigma
    disc: float = 0  # the radius within which sigma is twice or half
    places: float = 0  # the deviation of each sensor's place
    gains: float = 0  # that of its gain


RIGHT = "A right model"
BODIES = {
    RIGHT: Body(),
    "A field of 10%": Body(field=0.1),
    "A field of 30%": Body(field=0.3),
    "A disc of radius 0.18": Body(disc=0.18),
    "Sensors off by 0.015": Body(places=0.015),
    "Gains off by 0.5%": Body(gains=0.005),
    "A field of 15%, places and gains": Body(field=0.15, places=0.015, gains=0.005),
}
_CHANGING = "A field of 10%", "A field of 30%", "A disc of radius 0.18"
_SHARING, _SKULL_FRAMES = 30, 24  # frames in one call, in the square and in the head
# Sources can be told apart if they lie so far from each other, and the Cramér-Rao bound of every
# coordinate is so small. The noise is lowered until it is; a drawn layout may not need less.
_APART, _BOUND, _QUIETEST = 0.25, 0.01, 0.001
_WEAK = 2, 20  # the norm of what a weak source alone can explain, in deviations of the noise
_NEAR = 0.2  # A source this near a true one is real, and so is one whose ellipse holds it.
_BINS = 0, 0.4, 0.6, 0.8, 0.95, 1


class Frames(NamedTuple):
    truths: list[Floats]  # the positions in each
    clean: Floats
    sd: Floats  # of each one's noise


def run(folder: Path) -> None:
    print_rows(wrong_bodies(folder, 90))
    print_rows(a_right_model(folder, 120))
    print_rows(counts(folder, 12))
    print_rows(a_wrong_skull(folder, 48))
    if SHARED.is_dir():
        print_rows(in_the_soil(folder))
        print_rows(in_boreholes(folder))
    print_rows(probabilities(folder, 400))
    print_rows(a_changing_body(folder, 30))


def wrong_bodies(folder: Path, draws: int, names: Iterable[str] = BODIES) -> Iterator[Row]:
    """One frame of each body, with 1 to 3 sources."""
    for name in names:
        frames = frames_in(BODIES[name], draws)
        yield name, scores(_in_square(folder, frames), frames.truths)


def a_right_model(folder: Path, draws: int) -> Iterator[Row]:
    """What inferring the errors costs where there are none. Ratios are to the exact model's fit."""
    for name, sharing in ("One frame", 1), (f"{_SHARING} frames", _SHARING):
        frames = frames_in(BODIES[RIGHT], sharing * ceil(draws / sharing))
        inferred = _in_square(folder, frames, sharing)
        exact = _in_square(folder, frames, sharing, uncertainty="none")
        own, best = scores(inferred, frames.truths), scores(exact, frames.truths)
        bars = [
            _bars(wide, truth) / _bars(narrow, truth)
            for wide, narrow, truth in zip(inferred, exact, frames.truths, strict=True)
            if len(wide) == len(narrow) == len(truth)
        ]
        ratios = {
            "ratio of errors": own["median error"] / best["median error"],
            "ratio of bars": float(np.median(np.concatenate(bars))) if bars else np.nan,
            "count right if exact, %": best["count right, %"],
        }
        yield name, own | ratios


def counts(folder: Path, draws: int, numbers: Iterable[int] = range(8)) -> Iterator[Row]:
    """One frame of so many sources, under a right model."""
    for count in numbers:
        for symmetric in (False, True) if count > 1 else (False,):
            frames = frames_of_count(count, symmetric, draws)
            found = _in_square(folder, frames)
            row = {"count right, %": 100 * float(np.mean([len(each) == count for each in found]))}
            if count:
                row |= scores(found, frames.truths)
                row["median noise, %"] = 100 * np.median(frames.sd / frames.clean.std(axis=1))
            yield f"{count} source(s)" + ", symmetric" * symmetric, row


def a_wrong_skull(folder: Path, draws: int) -> Iterator[Row]:
    """One dipole in each frame. Errors are in mm."""
    head = Head(folder, *THREE)
    for factor in (2, 0.5):
        cases = ceil(draws / _SKULL_FRAMES)
        frames = frames_under_a_skull(head, factor, cases * _SKULL_FRAMES)
        first = Frames(frames.truths[:draws], frames.clean[:draws], frames.sd[:draws])
        alone = list(map(as_arrays, inverted(head.operator, first)))
        yield f"{factor} times, one frame", in_mm(alone, first.truths)
        together = []
        for noisy in np.split(with_noise(frames.clean, frames.sd), cases):
            data, noise = write_readings(folder / "skull.csv", noisy), {"sd": float(frames.sd[0])}
            together += found_in(head.run(data=data, noise=noise, methods=["points"]))
        yield f"{factor} times, {_SKULL_FRAMES} frames", in_mm(together, frames.truths)


def in_the_soil(folder: Path, draws: int = soil.FRAMES) -> Iterator[Row]:
    """The first so many frames, as one case. Errors are in mm."""
    yield "soil_rhizotron", soil.soil(folder, 1.5e-4, draws)


def in_boreholes(folder: Path, draws: int = 16) -> Iterator[Row]:
    """The first so many frames, as one case. Errors are in m."""
    survey = SHARED / "alert_boreholes"
    data, poles = first_frames(survey, folder, draws)
    case = {
        "domain": {"ground": {"surface": 0}},
        "observe": {"sensors": survey / "sensors.csv"},
        "data": data,
    }
    distances, row = at_known_poles(case, poles, 0.02)
    yield survey.name, {"median error": float(np.median(distances)), **row}


def probabilities(folder: Path, draws: int) -> Iterator[Row]:
    """Of the sources given about some probability, the share that is real. Clear ones are left out.

    That share also depends on how often a weak source is there, which here is in half the frames.
    """
    for name, clear in ("Alone", 0), ("Beside a clear source", 1):
        frames, pairs = frames_with_weak_sources(clear, draws), []
        found = inverted(square_operator(folder), frames)
        for sources, truth in zip(found, frames.truths, strict=True):
            ours, theirs, apart, held = matched(as_arrays(sources, 2), truth)
            true, known = theirs[held | (apart < _NEAR)], theirs[ours < clear]
            pairs += [(s.probability, k in true) for k, s in enumerate(sources) if k not in known]
        given, real = np.reshape(pairs, (-1, 2)).T
        bins = np.digitize(given, _BINS[1:-1])
        for number, (low, high) in enumerate(pairwise(_BINS)):
            own = bins == number
            row = {"sources": float(own.sum())}
            if own.any():
                row["mean probability, %"] = 100 * given[own].mean()
                row["real, %"] = 100 * real[own].mean()
            yield f"{name}, {low} to {high}", row


def a_changing_body(folder: Path, draws: int, names: Iterable[str] = _CHANGING) -> Iterator[Row]:
    """The frames of `wrong_bodies` as one case, in which a calibration could only mislead."""
    for name in names:
        frames = frames_in(BODIES[name], draws)
        case = {"pde": {"epsilon": 1}, **measured(folder, square.SENSORS, frames.clean, LEVEL)}
        found, results = fitted(case)
        calibrated = (results.folder / "calibration.csv").exists()
        yield name, scores(found, frames.truths) | {"calibrated": calibrated}


@cache
def frames_in(body: Body, draws: int) -> Frames:
    """The readings are exact where sigma is 1, and otherwise from a fine mesh."""
    generator, mesh, truths, clean = np.random.default_rng(0), square.fine_square(), [], []
    for draw in range(draws):
        sources, strengths = draw_in_square(generator, 1 + draw % 3)
        sensors = square.moved_sensors(generator, body.places)
        if body.field or body.disc:
            sigma = square.random_field(generator, mesh, body.field)
            sigma = sigma * square.random_disc(generator, mesh, body.disc)
            read = square.readings_in(mesh, sigma, sources, strengths, sensors)
        else:
            read = readings(sources, strengths, sensors)
        truths.append(sources)
        clean.append(read * generator.normal(1, body.gains, len(read)))
    return Frames(truths, np.array(clean), LEVEL * np.std(clean, axis=1))


def frames_of_count(count: int, symmetric: bool, draws: int) -> Frames:
    """With no source, the noise is that of one."""
    if not count:
        one = frames_of_count(1, symmetric, draws)
        return Frames([np.empty((0, 2))] * draws, 0 * one.clean, one.sd)
    generator, clean, sds = np.random.default_rng(count), [], []
    truths: list[Floats] = []
    while len(truths) < draws:
        if symmetric:
            sources, strengths = _polygon(generator, count, len(truths) % 2 == 1), np.ones(count)
        else:
            sources, strengths = _scattered(generator, count), generator.uniform(0.5, 1.5, count)
        read = readings(sources, strengths, square.SENSORS)
        worst = np.sqrt(np.abs(cramer_rao(sources, list(strengths), 1, square.SENSORS)).max())
        sd = min(LEVEL * read.std(), _BOUND / worst)
        if symmetric or sd >= _QUIETEST * read.std():
            truths.append(sources)
            clean.append(read)
            sds.append(sd)
    return Frames(truths, np.array(clean), np.array(sds))


def frames_under_a_skull(head: Head, factor: float, draws: int) -> Frames:
    """The noise is 2% of the frames' mean spread."""
    generator, sigmas = np.random.default_rng(0), np.multiply(head.sigmas, [1, factor, 1])
    dipoles = [head.draw(generator, 1) for _ in range(draws)]
    clean = np.vstack([head.readings(dipole, sigmas.tolist()) for dipole in dipoles])
    return Frames([at for at, _ in dipoles], clean, np.full(draws, 0.02 * clean.std()))


def frames_with_weak_sources(clear: int, draws: int) -> Frames:
    """Each has 0 or 1 `clear` sources, which come first, and every other one a weak source too."""
    generator, truths, clean, sds = np.random.default_rng(clear), [], [], []
    for draw in range(draws):
        sources, strengths = draw_in_square(generator, 2)
        strong, weak = (potentials(source, square.SENSORS) for source in sources)
        sd, own = LEVEL * strengths[0] * strong.std(), weak
        if clear:  # Moving and scaling the clear source explains most of the weak one's readings.
            moved = [potentials(sources[0] + step, square.SENSORS) for step in 1e-4 * np.eye(2)]
            basis = np.linalg.qr(np.column_stack([strong, *moved]))[0]
            own = weak - basis @ (basis.T @ weak)
        size = np.exp(generator.uniform(*np.log(_WEAK))) * sd / np.linalg.norm(own)
        there = np.array([clear, draw % 2], bool)
        truths.append(sources[there])
        clean.append((there * [strengths[0], generator.choice([-size, size])]) @ [strong, weak])
        sds.append(sd)
    return Frames(truths, np.array(clean), np.array(sds))


def _scattered(generator: np.random.Generator, count: int) -> Floats:
    while True:
        sources = np.empty((0, 2))
        for point in generator.uniform(0.1, 0.9, (100, 2)):
            if (np.linalg.norm(sources - point, axis=1) > _APART).all():
                sources = np.vstack([sources, point])
        if len(sources) >= count:
            return sources[:count]


def _polygon(generator: np.random.Generator, count: int, turned: bool) -> Floats:
    """A regular one about the centre. Unless it is turned, a corner lies on a diagonal."""
    angles = np.pi / 4 + 2 * np.pi * (np.arange(count) + turned * generator.random()) / count
    return 0.5 + generator.uniform(0.3, 0.4) * np.column_stack([np.cos(angles), np.sin(angles)])


@cache
def square_operator(folder: Path) -> srcid.Operator:
    """With the default grids, and no noise of its own."""
    case = {
        "pde": {"epsilon": 1},
        "observe": {"sensors": write_sensors(folder / "square.csv", square.SENSORS)},
        "data": write_readings(folder / "first.csv", with_noise(*frames_in(Body(), 1)[1:])),
    }
    results = fitted(case)[1]
    return results.operator(results.summary[0])


def inverted(operator: srcid.Operator, frames: Frames, sharing: int = 1, **keys: Any) -> list[Any]:
    """Each frame's sources, from one call for every `sharing` frames."""
    noisy, found = with_noise(frames.clean, frames.sd), []
    for first in range(0, len(noisy), sharing):
        own = slice(first, first + sharing)
        found += srcid.invert(operator, noisy[own], "points", noise=frames.sd[own], **keys).sources
    return found


def _in_square(folder: Path, frames: Frames, sharing: int = 1, **keys: Any) -> list[Sources]:
    found = inverted(square_operator(folder), frames, sharing, **keys)
    return [as_arrays(sources, 2) for sources in found]


def _bars(sources: Sources, truth: Floats) -> Floats:
    """The RMS radius of each true source's match."""
    assert sources.covariance is not None
    return np.sqrt(np.trace(sources.covariance[matched(sources, truth)[1]], axis1=1, axis2=2))
