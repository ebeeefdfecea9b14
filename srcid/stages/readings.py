"""Read the measured data once, and match them to the sensors."""

from dataclasses import dataclass
from pathlib import Path

from srcid.readers.matching import arrange
from srcid.readers.readings import read_readings
from srcid.readers.user_file import UserFile
from srcid.stages.cost import MB, NUMPY_MB, OPENING, Cost, Sizes
from srcid.stages.job import Job, Stage
from srcid.store.measured import save_measured
from srcid.store.sensors import load_sensors


@dataclass(frozen=True, kw_only=True)
class ReadingsStage(Stage):
    folder = "measured"

    data: UserFile
    sensors: Path | None = None  # a matrix has none

    def cost(self, sizes: Sizes) -> Cost:
        values = 8 * sizes.frames * sizes.readings / MB
        return Cost(NUMPY_MB + 8 * values, OPENING + values / 20, values, "Split the data.")

    def run(self, job: Job) -> None:
        seen, unplaced = load_sensors(job.folder / self.sensors) if self.sensors else (None, [])
        readings = read_readings(Path(self.data.path))
        layouts, measured, _ = arrange(readings, seen.names if seen else None, unplaced)
        save_measured(job.output, layouts, measured, job.origin)
