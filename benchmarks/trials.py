"""Fits to drawn sources, as a user would run them, and how they compare with the truth."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

import srcid
from benchmarks.studies import write_sensors
from srcid.common.arrays import Bools, Floats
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


def measured(
    folder: Path, sensors: Floats, clean: Floats, level: float, seed: int = 1
) -> dict[str, Any]:
    """The case keys for these frames, with noise of `level` times each one's spread."""
    file = write_sensors(folder / "sensors.csv", sensors)
    names, sd = pd.read_csv(file).name, level * clean.std(axis=1, keepdims=True)
    noisy = clean + sd * np.random.default_rng(seed).standard_normal(clean.shape)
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


def in_ellipse(errors: Floats, covariance: Any) -> Bools:
    """For each source, whether its 95% ellipse holds the truth."""
    squares = np.einsum("si,sij,sj->s", errors, np.linalg.inv(covariance), errors)
    return squares <= ellipse_95(errors.shape[1])


def compared(found: Sequence[Sources], truths: Sequence[Floats]) -> tuple[Floats, Floats]:
    """For each true source: its distance from its match, and whether that one's ellipse holds it.

    A source with no match is infinitely far off.
    """
    distances, held = [], []
    for sources, truth in zip(found, truths, strict=True):
        ours, theirs = linear_sum_assignment(
            np.linalg.norm(truth[:, None] - sources.position, axis=2)
        )
        assert sources.covariance is not None
        errors = sources.position[theirs] - truth[ours]
        own, inside = np.full(len(truth), np.inf), np.zeros(len(truth), bool)
        own[ours] = np.linalg.norm(errors, axis=1)
        inside[ours] = in_ellipse(errors, sources.covariance[theirs])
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


def print_rows(rows: Iterable[Row]) -> None:
    print_table(pd.DataFrame(dict(rows)).T, ".3g")


def print_table(table: Any, form: str = ".1f") -> None:
    print(f"\n| | {' | '.join(table.columns)} |\n" + "|---" * (1 + table.shape[1]) + "|")
    for label, row in table.iterrows():
        print(f"| {label} | {' | '.join(format(value, form) for value in row)} |", flush=True)
