"""Finding the wild readings of a measurement, and saying what is done about each."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.errors import listed
from srcid.model.wild import codes_to_drop, largest_leap, standing_out, suspect


class Screened(NamedTuple):
    dropped: Ints  # entries
    notes: list[str]


def screen_codes(values: Floats, start: Ints, name: Callable[[int], str]) -> Screened:
    """Frame i is `values[start[i]:start[i + 1]]`. `name` says whose reading an entry is."""
    dropped, kept = codes_to_drop(values, start)
    notes = _note(
        "Left out {} as codes for an overload or for no reading: {}.", dropped, values, name
    )
    notes += _note(
        "Kept {} that look like codes, since others are of their size: {}. If they are codes, make "
        "them gaps.",
        kept,
        values,
        name,
    )
    return Screened(dropped, notes)


def suspect_frames(values: Floats, start: Ints) -> Iterator[int]:
    counts = np.diff(start)
    for count in np.unique(counts):
        alike = np.flatnonzero(counts == count)
        for frames in np.array_split(alike, len(alike) * count // 1_000_000 + 1):
            yield from frames[suspect(values[start[frames, None] + np.arange(count)])].tolist()


def screen_by_model(
    values: Floats,
    start: Ints,
    channel: Ints,
    sd: Floats | None,
    lead_field: Callable[[Ints], Floats],
    name: Callable[[int], str],
) -> Screened:
    """`lead_field` gives (sources, m): the readings of unit sources in some channels."""
    bound = cache(lambda channels: largest_leap(lead_field(np.array(channels))))
    dropped: list[int] = []
    kept: list[int] = []
    for frame in sorted(suspect_frames(values, start)):
        entries = np.arange(start[frame], start[frame + 1])
        own = values[entries]
        # A reading whose sd is as wild as its value explains itself.
        odd = entries if sd is None else entries[np.abs(own - np.median(own)) > 5 * sd[entries]]
        wild = entries[standing_out(own, bound(tuple(np.sort(channel[entries]))))]
        dropped += np.intersect1d(wild, odd).tolist()
        kept += np.intersect1d(np.setdiff1d(entries[standing_out(own)], wild), odd).tolist()
    notes = _note(
        "Left out {} that no source could give beside the others: {}.", dropped, values, name
    )
    notes += _note(
        "Kept {} that dwarf the others, since a source next to the sensor might give them: {}. "
        "If they are faults, make them gaps.",
        kept,
        values,
        name,
    )
    return Screened(np.array(dropped, int), notes)


def _note(
    form: str, entries: Ints | list[int], values: Floats, name: Callable[[int], str]
) -> list[str]:
    if not len(entries):
        return []
    examples = (f"{name(entry)} ({values[entry]:g})" for entry in entries[:8])
    return [form.format(f"{len(entries)} reading(s)", listed(examples, total=len(entries)))]
