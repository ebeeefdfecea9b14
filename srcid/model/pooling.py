"""Frames that differ in their gaps and sd, as one recording for a fit that they share."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.model.layouts import Layouts, Measured
from srcid.model.reading_map import ReadingMap
from srcid.model.recording import Recording

_NO_DOUBT = 0.05  # an sd is never known this well


class Pooled(NamedTuple):
    reading_map: ReadingMap  # of every channel that any frame has
    recording: Recording  # with NaN for a gap
    places: Ints  # for each entry of the layouts, its place among those channels


def as_one(layouts: Layouts, data: Measured, like: ReadingMap) -> Pooled:
    """`like` is the first layout's map. The usual sd is a frame's factor times a channel's.

    A reading with a larger one is in doubt by the rest. One with a smaller is not trusted more.
    """
    channels, places = np.unique(layouts.channel, return_inverse=True)
    values, sd = np.full((2, len(data.frames), len(channels)), np.nan)
    for layout in np.unique(data.layout):
        frames, entries = np.flatnonzero(data.layout == layout), layouts.entries(layout)
        values[np.ix_(frames, places[entries])] = data.readings(frames)
        if layouts.sd is not None:
            sd[np.ix_(frames, places[entries])] = layouts.sd[entries]
    by_channel = None if like.noise.sd is None else np.full(len(channels), like.noise.sd[0])
    by_frame = doubt = None
    if layouts.sd is not None:
        by_frame, by_channel = _factors(sd)
        doubt = np.nan_to_num(1 - np.square(np.outer(by_frame, by_channel) / sd))
        doubt[doubt < _NO_DOUBT] = 0
    reading_map = layouts.map_of(channels, by_channel, like.singular, like.offset)
    noise = reading_map.noise.for_frames(len(values))
    noise = noise if by_frame is None else replace(noise, scale=by_frame)
    return Pooled(reading_map, Recording(values, noise, doubt=doubt), places)


def _factors(sd: Floats) -> tuple[Floats, Floats]:
    """By median polish."""
    by_channel = np.nanmedian(sd, axis=0)
    for _ in range(3):
        by_frame = np.nanmedian(sd / by_channel, axis=1)
        by_channel = np.nanmedian(sd / by_frame[:, None], axis=0)
    return by_frame, by_channel
