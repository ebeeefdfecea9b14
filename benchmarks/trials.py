"""Fits to drawn sources, as a user would run them, and how they compare with the truth."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

import srcid
from benchmarks.studies import write_sensors
from srcid.common.arrays import Bools, Floats, Ints
from srcid.inverse.chi_square import ellipse_95
from srcid.inverse.solution import Sources
from srcid.results.folder import Results
from srcid.results.outcome import Outcome
from srcid.store.manifest import load_manifest

Row = tuple[str, dict[str, float]]


def draw_in_square(generator: np.random.Generator, count: int) -> tuple[Floats, Floats]:
    """Positions in [0.15, 0.85]^2, over 0.3 apart, and strengths from 0.5 to 1.5."""
    while True:
        sources = generator.uniform(0.15, 0.85, (count, 2))
        if (np.linalg.norm(sources[:, None] - sources, axis=2) + np.eye(count) > 0.3).all():
            return sources, generator.uniform(0.5, 1.5, count)


def with_noise(clean: Floats, sd: Floats, seed: int = 1) -> Floats:
    """`sd` has an entry for each frame."""
    return clean + sd[:, None] * np.random.default_rng(seed).standard_normal(clean.shape)


def measured(
    folder: Path, sensors: Floats, clean: Floats, level: float, seed: int = 1
) -> dict[str, Any]:
    """The case keys for these frames, with noise of `level` times each one's spread."""
    file = write_sensors(folder / "sensors.csv", sensors)
    names, sd = pd.read_csv(file).name, level * clean.std(axis=1)
    noisy = with_noise(clean, sd, seed)
    columns = {
        "frame": np.arange(len(clean)).repeat(len(names)),
        "sensor": np.tile(names, len(clean)),
        "value": noisy.ravel(),
        "sd": sd.repeat(len(names)),
    }
    pd.DataFrame(columns).to_csv(folder / "readings.csv", index=False)
    return {"observe": {"sensors": file}, "data": folder / "readings.csv"}


def fitted(case: Mapping[str, Any]) -> tuple[list[Sources], Results]:
    """The sources of `points` in each frame."""
    results = srcid.run_case({"methods": ["points"], "resolution": False, "maps": "first", **case})
    return found_in(outcome_of(results)), results


def outcome_of(results: Results) -> Outcome:
    return Outcome(results.folder, load_manifest(results.folder).variants[0])


def found_in(outcome: Outcome) -> list[Sources]:
    """By the first method, in each frame."""
    frames = outcome.frames(outcome.variant.methods[0], outcome.variant.frames)
    return [frame.sources for frame in frames]


def as_arrays(found: Sequence[Any], dim: int = 3) -> Sources:
    """One frame's sources from `srcid.invert`."""
    count = len(found)
    return Sources(
        np.zeros(count, int),
        np.reshape([each.position for each in found], (count, dim)),
        np.array([each.strength for each in found]),
        np.zeros(count, bool),
        covariance=np.reshape([each.covariance for each in found], (count, dim, dim)),
    )


def in_ellipse(errors: Floats, covariance: Any) -> Bools:
    """For each source, whether its 95% ellipse holds the truth."""
    squares = np.einsum("si,sij,sj->s", errors, np.linalg.inv(covariance), errors)
    return squares <= ellipse_95(errors.shape[1])


def matched(sources: Sources, truth: Floats) -> tuple[Ints, Ints, Floats, Bools]:
    """The pairs of a true and a found source: both indices, the distance, and `in_ellipse`."""
    ours, theirs = linear_sum_assignment(np.linalg.norm(truth[:, None] - sources.position, axis=2))
    assert sources.covariance is not None
    errors = sources.position[theirs] - truth[ours]
    inside = in_ellipse(errors, sources.covariance[theirs])
    return ours, theirs, np.linalg.norm(errors, axis=1), inside


def compared(found: Sequence[Sources], truths: Sequence[Floats]) -> tuple[Floats, Floats]:
    """For each true source: its distance from its match, and whether that one's ellipse holds it.

    A source with no match is infinitely far off.
    """
    distances, held = [], []
    for sources, truth in zip(found, truths, strict=True):
        ours, _, apart, within = matched(sources, truth)
        own, inside = np.full(len(truth), np.inf), np.zeros(len(truth), bool)
        own[ours], inside[ours] = apart, within
        distances.append(own)
        held.append(inside)
    return np.concatenate(distances), np.concatenate(held)


def scores(found: Sequence[Sources], truths: Sequence[Floats]) -> dict[str, float]:
    distances, held = compared(found, truths)
    right = [len(sources) == len(truth) for sources, truth in zip(found, truths, strict=True)]
    return {
        "median error": float(np.median(distances)),
        "in the 95% ellipse, %": 100 * float(held.mean()),
        "count right, %": 100 * float(np.mean(right)),
    }


def at_known_poles(
    case: Mapping[str, Any], poles: pd.DataFrame, place_sd: float
) -> tuple[Floats, dict[str, float]]:
    """For measured data: each pole's distance from the strongest source of its sign, and scores.

    `poles` has the columns frame, strength and the axes. Their places are good to `place_sd`.
    """
    found, results = fitted(case)
    by_frame = dict(zip((str(row["frame"]) for row in results.summary), found, strict=True))
    pairs = zip(map(by_frame.__getitem__, poles.frame.astype(str)), poles.strength, strict=True)
    alike = [sources[sources.strength * sign > 0][:1] for sources, sign in pairs]
    places = poles.filter(["x", "y", "z"]).to_numpy()
    spread, truths = place_sd**2 * np.eye(places.shape[1]), list(places[:, None])
    widened = [replace(each, covariance=spread + np.asarray(each.covariance)) for each in alike]
    distances, held = compared(alike, truths)
    return distances, {
        "in the 95% ellipse, %": 100 * held.mean(),
        f"with the poles good to {place_sd:g}, %": 100 * compared(widened, truths)[1].mean(),
        "frames with two": sum(len(sources) == 2 for sources in found),
        "frames": len(found),
    }


def first_frames(survey: Path, folder: Path, count: int) -> tuple[Path, pd.DataFrame]:
    """A file with so many frames of a public data set, and their true poles."""
    data, poles = pd.read_csv(survey / "data.csv"), pd.read_csv(survey / "truth.csv")
    kept, file = data.frame.unique()[:count], folder / f"{survey.name}.csv"
    data[data.frame.isin(kept)].to_csv(file, index=False)
    return file, poles[poles.frame.isin(kept)]


def print_rows(rows: Iterable[Row]) -> None:
    print_table(pd.DataFrame(dict(rows)).T, ".3g")


def print_table(table: Any, form: str = ".1f") -> None:
    print(f"\n| | {' | '.join(table.columns)} |\n" + "|---" * (1 + table.shape[1]) + "|")
    for label, row in table.iterrows():
        print(f"| {label} | {' | '.join(format(value, form) for value in row)} |", flush=True)
