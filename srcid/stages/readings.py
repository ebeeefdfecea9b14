"""Read the measured data once, match them to the sensors, and leave out the wild ones."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.model.layouts import Layouts
from srcid.model.reading_map import ReadingMap
from srcid.model.screening import screen_by_model
from srcid.readers.matching import arrange
from srcid.readers.readings import read_readings
from srcid.readers.records import Readings
from srcid.readers.user_file import UserFile
from srcid.stages.cost import MB, NUMPY_MB, OPENING, Cost, Sizes
from srcid.stages.job import Job, Stage
from srcid.store.forward import load_lead_field
from srcid.store.measured import save_measured
from srcid.store.sensors import load_sensors


@dataclass(frozen=True, kw_only=True)
class ReadingsStage(Stage):
    folder = "measured"

    data: UserFile
    sensors: Path | None = None  # a matrix has none
    rows: list[int] | None = None  # of a matrix whose labels name the channels
    forward: Path | None = None  # only if a reading dwarfs the others, so sweeps share the rest

    def cost(self, sizes: Sizes) -> Cost:
        values = 8 * sizes.frames * sizes.readings / MB
        memory = NUMPY_MB + 8 * values + 4 * sizes.operator_mb * bool(self.forward)
        return Cost(memory, OPENING + values / 20, values, "Split the data.")

    def run(self, job: Job) -> None:
        seen, unplaced = load_sensors(job.folder / self.sensors) if self.sensors else (None, [])
        readings, names = read_readings(Path(self.data.path)), seen.names if seen else None
        layouts, measured, _ = arrange(readings, names, unplaced, self.rows)
        notes: list[str] = []
        if self.forward:
            matrix = load_lead_field(job.folder / self.forward).matrix
            readings, notes = _screened(readings, layouts, matrix)
            layouts, measured, _ = arrange(readings, names, unplaced, self.rows)
        save_measured(job.output, layouts, measured, notes, job.origin)


def _screened(readings: Readings, layouts: Layouts, matrix: Floats) -> tuple[Readings, list[str]]:
    def lead_field(channels: Ints) -> Floats:
        return ReadingMap(layouts.sensor[channels], layouts.reference[channels]).select(matrix.T)

    readings = readings.without(np.flatnonzero(~np.isin(readings.channel, layouts.channel)))
    wild, notes = screen_by_model(
        readings.value, readings.start, readings.channel, readings.sd, lead_field, readings.name
    )
    return readings.without(wild), notes
