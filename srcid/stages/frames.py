"""The frames that a stage works on: as measured, or synthetic with each draw's noise."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Protocol

import numpy as np

from srcid.common.arrays import Floats
from srcid.model.layouts import Measured
from srcid.model.lead_field import LeadField
from srcid.model.noise import NoiseModel
from srcid.model.reading_map import ReadingMap
from srcid.model.uncertainty import Uncertainty
from srcid.store.measured import load_layouts, load_measured
from srcid.store.synthetic import load_noisy


class HasFrames(Protocol):
    @property
    def measured(self) -> Path | None: ...
    @property
    def synthetic(self) -> Path | None: ...
    @property
    def level(self) -> float | None: ...
    @property
    def seed(self) -> int: ...


def load_frames(
    folder: Path, stage: HasFrames, first: int, stop: int, background: Floats | None
) -> tuple[Measured, Floats | None]:
    """The frames less the `background`, and the deviation of the noise that was added to each.

    It never opens the true sources.
    """
    if stage.measured:
        return load_measured(folder / stage.measured, first, stop, background), None
    assert stage.synthetic is not None
    readings, spread = load_noisy(folder / stage.synthetic, first, stop, stage.level, stage.seed)
    readings = readings if background is None else readings - background
    (count, width), draws = readings.shape, range(first, stop)
    layout, start = np.zeros(count, np.int32), np.arange(count + 1) * width
    data = Measured(list(map(str, draws)), layout, start, readings.ravel())
    return data, None if stage.level is None else stage.level * spread


def reading_maps(
    folder: Path,
    measured: Path | None,
    lead_field: LeadField,
    sd: float | None,
    uncertainty: Uncertainty | None,
) -> Callable[[int], ReadingMap]:
    """By layout. Without measured data there is one, in which every sensor is read once."""
    singular, offset = lead_field.singular, bool(uncertainty and uncertainty.offset)
    if measured:
        layouts = load_layouts(folder / measured)
        return lambda layout: layouts.reading_map(layout, sd, singular, offset)
    count, seen = len(lead_field.values), lead_field.observation
    mass = seen.mass if seen else None
    noise = NoiseModel(np.full(count, sd) if sd and mass is None else None)
    return lambda _: replace(ReadingMap.of_all(count, noise, mass, singular), offset=offset)
