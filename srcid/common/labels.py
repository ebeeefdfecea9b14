"""Matching two lists of names, where either may be no more than a numbering."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from srcid.errors import InputError, listed, suggestion


def places_by_name(names: Sequence[str], labels: Sequence[str], among: str) -> list[int] | None:
    """Where each name stands in `labels`; or None if the two can only be matched by order."""
    for spelling in (str, str.casefold):
        places = {key: place for place, key in enumerate(_counted(map(spelling, labels)))}
        keys = _counted(map(spelling, names))
        if all(key in places for key in keys):
            return [places[key] for key in keys]
    shared = [place for place, key in enumerate(keys) if key in places]
    in_step = len(names) == len(labels) and all(places[keys[place]] == place for place in shared)
    if not shared or in_step or is_numbering(names) or is_numbering(labels):
        return None
    if repeated := [
        name for name, key in zip(names, keys, strict=True) if key[1] and key not in places
    ]:
        raise InputError(f"{listed(map(repr, repeated))}: given more often than among {among}.")
    unknown = [name for name, key in zip(names, keys, strict=True) if key not in places]
    raise InputError(
        f"{listed(map(repr, unknown))}: not among {among}, though the other names are. "
        f"{suggestion(unknown[0], labels)}"
    )


def is_numbering(names: Sequence[str]) -> bool:
    return any(list(names) == [str(k + first) for k in range(len(names))] for first in (0, 1))


def channel_name(sensor: str, reference: str) -> str:
    return f"{sensor}-{reference}" if reference else sensor


def label_text(label: object) -> str:
    """A pair is a sensor and its reference. A column with gaps holds the name 7 as 7.0."""
    if isinstance(label, tuple):
        return channel_name(*[*map(label_text, label), ""][:2])
    if isinstance(label, float | np.floating):
        return "" if np.isnan(label) else str(label).removesuffix(".0")
    return "" if str(label) in ("None", "<NA>", "NaT") else str(label).strip()


def _counted(names: Iterable[str]) -> list[tuple[str, int]]:
    """A name that repeats is matched with its own repeat."""
    seen: Counter[str] = Counter()
    keys = []
    for name in names:
        keys.append((name, seen[name]))
        seen[name] += 1
    return keys
