"""Frames that differ in their gaps and sd, as one recording for a fit that they share."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.model.layouts import Layouts, Measured
from srcid.model.reading_map import ReadingMap
from srcid.model.recording import Recording


class Pooled(NamedTuple):
    reading_map: ReadingMap  # of every channel that any frame has
    recording: Recording  # with NaN for a gap
    places: Ints  # for each entry of the layouts, its place among those channels


def pooled(layouts: Layouts, data: Measured, like: ReadingMap) -> Pooled:
    """`like` is the first layout's map. Each sd is taken as a frame's factor times a channel's."""
    channels, places = np.unique(layouts.channel, return_inverse=True)
    values, sd = np.full((2, len(data.frames), len(channels)), np.nan)
    for layout in np.unique(data.layout):
        frames, entries = np.flatnonzero(data.layout == layout), layouts.entries(layout)
        values[np.ix_(frames, places[entries])] = data.readings(frames)
        if layouts.sd is not None:
            sd[np.ix_(frames, places[entries])] = layouts.sd[entries]
    by_channel = None if like.noise.sd is None else np.full(len(channels), like.noise.sd[0])
    by_frame = None
    if layouts.sd is not None:
        by_frame, by_channel = _factors(sd, values)
    reading_map = layouts.map_of(channels, by_channel, like.singular, like.offset)
    noise = reading_map.noise.for_frames(len(values))
    noise = noise if by_frame is None else replace(noise, scale=by_frame)
    return Pooled(reading_map, Recording(values, noise), places)


def _factors(sd: Floats, values: Floats) -> tuple[Floats, Floats]:
    """A channel's is right on average over the frames, weighted as much as they tell."""
    by_frame = np.nanmedian(
        sd / np.nanmedian(sd / np.nanmedian(sd, axis=1)[:, None], axis=0), axis=1
    )
    weights = (np.nanvar(values, axis=1) / by_frame**2 + 1e-300)[:, None] * ~np.isnan(sd)
    variances = np.nansum(weights * np.square(sd / by_frame[:, None]), axis=0) / weights.sum(axis=0)
    return by_frame, np.sqrt(variances)
