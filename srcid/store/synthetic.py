"""The true sources and their clean readings: a row per draw, or one row for all draws."""

import json
from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.seeds import NOISE_STREAM, random_stream
from srcid.geometry.shapes import TrueSource, placed
from srcid.store.hdf5 import Origin, get, put, reading, writing


def save_synthetic(
    path: Path,
    truths: list[list[TrueSource]],
    dim: int,
    readings: Floats,
    spread: Floats,
    mesh_errors: Floats | None,
    origin: Origin,
) -> None:
    listed = [json.dumps([source.plain() for source in truth]) for truth in truths]
    centres = np.array([[source.place.centre for source in placed(truth)] for truth in truths])
    with writing(path, "synthetic", origin) as file:
        put(file, truth=listed, true_centres=centres.reshape(len(truths), centres.shape[1], dim))
        put(file, readings=readings, spread=spread, mesh_errors=mesh_errors)


def load_clean(path: Path, first: int, stop: int) -> tuple[Floats, Floats]:
    """These draws' readings, and the deviation of their noise at level 1."""
    return _rows(path, "readings", first, stop), _rows(path, "spread", first, stop)


def load_noisy(
    path: Path, first: int, stop: int, level: float | None, seed: int
) -> tuple[Floats, Floats]:
    """The same, with each draw's noise."""
    readings, spread = load_clean(path, first, stop)
    if level:
        streams = [random_stream(seed, draw, NOISE_STREAM) for draw in range(first, stop)]
        noise = [stream.standard_normal(readings.shape[1]) for stream in streams]
        readings += level * spread[:, None] * noise
    return readings, spread


def load_mesh_errors(path: Path) -> Floats | None:
    """For each truth, how far the state mesh's readings are from these, over their spread."""
    with reading(path, "synthetic") as file:
        errors: Floats | None = get(file, "mesh_errors")
    return errors


def load_true_centres(path: Path, first: int, stop: int) -> Floats:
    """(draws, sources, dim)"""
    return _rows(path, "true_centres", first, stop)


def load_truths(path: Path, first: int, stop: int) -> list[list[TrueSource]]:
    """The true sources of these draws. Draws that have the same ones share one list."""
    texts = _rows(path, "truth", first, stop).tolist()
    known = {text: list(map(TrueSource.checked, json.loads(text))) for text in set(texts)}
    return [known[text] for text in texts]


def load_truth(path: Path, draw: int) -> list[TrueSource]:
    return load_truths(path, draw, draw + 1)[0]


def load_true_moments(path: Path, draws: int) -> Floats | None:
    """(sources, dim), of the first draws in turn. None if there is no dipole; 0 for any other."""
    sources = [source for truth in load_truths(path, 0, draws) for source in placed(truth)]
    if all(source.moment is None for source in sources):
        return None
    none = np.zeros(len(sources[0].place.centre))
    return np.array([none if source.dipole is None else source.dipole for source in sources])


def _rows(path: Path, name: str, first: int, stop: int) -> Floats:
    with reading(path, "synthetic") as file:
        if len(file[name]) == 1:
            return np.repeat(get(file, name), stop - first, axis=0)
        return np.asarray(get(file, name, slice(first, stop)))
