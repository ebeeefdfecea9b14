"""Scores of one inversion file's rows: in that file, or the plugins' in one of their own."""

from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np

from srcid.common.arrays import Floats
from srcid.store.hdf5 import Origin, get, put, reading, writing


def put_scores(file: h5py.File, scores: Mapping[str, Floats]) -> None:
    put(file, scores={"names": list(scores), "values": np.array(list(scores.values()))})


def get_scores(file: h5py.File) -> dict[str, Floats]:
    found = get(file, "scores")
    return dict(zip(found["names"], found["values"], strict=True)) if found else {}


def save_scores(path: Path, scores: Mapping[str, Floats], origin: Origin) -> None:
    with writing(path, "scores", origin) as file:
        put_scores(file, scores)


def load_scores(path: Path) -> dict[str, Floats]:
    with reading(path, "scores") as file:
        return get_scores(file)
