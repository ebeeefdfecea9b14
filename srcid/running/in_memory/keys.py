"""A case from Python as YAML would give it, with a label in place of each input in memory."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

# Readings come last, since those with no names take the sensors' or the matrix's.
FILE_KEYS = ("domain.mesh", "observe.sensors", "positions", "matrix", "noise.covariance", "data")
Held = dict[tuple[str, str], Any]  # by key and label

_SEQUENCE = list | tuple | range


def plain_case(case: Any) -> tuple[Any, Held]:
    """A sweep shows the labels as it would show the names of files."""
    held: Held = {}
    return _plain(case, "", held), held


def _plain(value: Any, key: str, held: Held) -> Any:
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    is_count = key == "observe.sensors" and isinstance(value, Mapping) and [*value] == ["count"]
    if key in FILE_KEYS and not (is_count or isinstance(value, str | bytes | int | float | None)):
        return _hold(value, key, held)
    if isinstance(value, Mapping) and key == "sweep":
        return {str(name): _axis(axis, str(name), held) for name, axis in value.items()}
    if isinstance(value, Mapping):
        prefix = f"{key}." if key else ""
        return {str(name): _plain(item, f"{prefix}{name}", held) for name, item in value.items()}
    if isinstance(value, _SEQUENCE):
        return [_plain(item, f"{key}.item", held) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def _axis(axis: Any, key: str, held: Held) -> Any:
    if isinstance(axis, Mapping):
        named = {}
        for label, item in axis.items():
            is_input = key in FILE_KEYS and not isinstance(item, Mapping | None)
            named[str(label)] = _plain({key: item} if is_input else item, "", held)
        return named
    if isinstance(axis, _SEQUENCE) or (isinstance(axis, np.ndarray) and axis.ndim):
        return [_plain(item, key, held) for item in axis]
    return axis


def _hold(value: Any, key: str, held: Held) -> str:
    number = 1 + sum(other == key for other, _ in held)
    label = f"<{key.rpartition('.')[2]} {number}>"
    held[key, label] = value
    return label
