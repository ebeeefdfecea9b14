"""Measured readings, matched to the sensors and sorted by layout."""

from dataclasses import fields
from datetime import datetime
from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats
from srcid.model.layouts import Layouts, Measured
from srcid.model.reading_map import ReadingMap
from srcid.store.hdf5 import Origin, get, put, reading, writing


def save_measured(
    path: Path, layouts: Layouts, measured: Measured, notes: list[str], origin: Origin
) -> None:
    with writing(path, "measured", origin) as file:
        put(file, layouts=vars(layouts), notes=notes or None, **vars(measured))


def load_layouts(path: Path) -> Layouts:
    with reading(path, "measured") as file:
        return Layouts(
            **{field.name: get(file["layouts"], field.name) for field in fields(Layouts)}
        )


def load_measured(path: Path, first: int, stop: int, background: Floats | None = None) -> Measured:
    """The frames from `first` up to `stop`, less any `background` potentials at the sensors."""
    with reading(path, "measured") as file:
        start, frames = file["start"][first : stop + 1], slice(first, stop)
        values = file["values"][start[0] : start[-1]]
        names, times = get(file, "frames", frames), get(file, "times", frames)
        layout, epoch = file["layout"][frames], get(file, "epoch")
    if background is not None:
        layouts = load_layouts(path)
        added = ReadingMap(layouts.sensor, layouts.reference).select(background)[layouts.channel]
        values -= np.concatenate([added[layouts.entries(each)] for each in layout])
    return Measured(names, layout, start - start[0], values, times, epoch)


def load_times(path: Path) -> Floats | None:
    with reading(path, "measured") as file:
        return file["times"][:] if "times" in file else None


def load_epoch(path: Path) -> datetime | None:
    with reading(path, "measured") as file:
        return datetime.fromisoformat(get(file, "epoch")[0]) if "epoch" in file else None


def measured_notes(path: Path) -> list[str]:
    with reading(path, "measured") as file:
        return get(file, "notes") or []
