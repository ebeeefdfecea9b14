"""The true sources and their clean readings: a row per draw, or one row for all draws."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from srcid.arrays import Floats
from srcid.files.hdf5 import Origin, get, put, reading, writing

Shapes = list[dict[str, Any]]


def save_synthetic(
    path: Path,
    truths: list[Shapes],
    centres: Floats,
    readings: Floats,
    spread: Floats,
    origin: Origin,
) -> None:
    with writing(path, "synthetic", origin) as file:
        put(file, truth=[json.dumps(shapes) for shapes in truths], true_centres=centres)
        put(file, readings=readings, spread=spread)


def load_clean(path: Path, first: int, stop: int) -> tuple[Floats, Floats]:
    """These draws' readings, and the deviation of their noise at level 1."""
    return _rows(path, "readings", first, stop), _rows(path, "spread", first, stop)


def load_true_centres(path: Path, first: int, stop: int) -> Floats:
    """(draws, sources, dim)"""
    return _rows(path, "true_centres", first, stop)


def load_truth(path: Path, draw: int) -> Shapes:
    """The true sources of one draw, as a study file lists them."""
    return list(json.loads(_rows(path, "truth", draw, draw + 1)[0]))


def _rows(path: Path, name: str, first: int, stop: int) -> Floats:
    with reading(path, "synthetic") as file:
        if len(file[name]) == 1:
            return np.repeat(get(file, name), stop - first, axis=0)
        return np.asarray(get(file, name, slice(first, stop)))
