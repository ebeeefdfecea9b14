"""The true sources and their clean readings: a row per draw, or one row for all draws."""

import json
from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats
from srcid.geometry.shapes import TrueSource
from srcid.store.hdf5 import Origin, get, put, reading, writing


def save_synthetic(
    path: Path,
    truths: list[list[TrueSource]],
    dim: int,
    readings: Floats,
    spread: Floats,
    origin: Origin,
) -> None:
    listed = [json.dumps([source.plain() for source in truth]) for truth in truths]
    centres = np.array([[source.shape.centre for source in truth] for truth in truths])
    with writing(path, "synthetic", origin) as file:
        put(file, truth=listed, true_centres=centres.reshape(len(truths), len(truths[0]), dim))
        put(file, readings=readings, spread=spread)


def load_clean(path: Path, first: int, stop: int) -> tuple[Floats, Floats]:
    """These draws' readings, and the deviation of their noise at level 1."""
    return _rows(path, "readings", first, stop), _rows(path, "spread", first, stop)


def load_true_centres(path: Path, first: int, stop: int) -> Floats:
    """(draws, sources, dim)"""
    return _rows(path, "true_centres", first, stop)


def load_truth(path: Path, draw: int) -> list[TrueSource]:
    """The true sources of one draw."""
    return list(map(TrueSource.checked, json.loads(_rows(path, "truth", draw, draw + 1)[0])))


def load_true_moments(path: Path, draws: int) -> Floats | None:
    """(sources, dim), of the first draws in turn. None if there is no dipole; 0 for any other."""
    sources = [source for draw in range(draws) for source in load_truth(path, draw)]
    if all(source.moment is None for source in sources):
        return None
    none = np.zeros(len(sources[0].shape.centre))
    return np.array([none if source.dipole is None else source.dipole for source in sources])


def _rows(path: Path, name: str, first: int, stop: int) -> Floats:
    with reading(path, "synthetic") as file:
        if len(file[name]) == 1:
            return np.repeat(get(file, name), stop - first, axis=0)
        return np.asarray(get(file, name, slice(first, stop)))
