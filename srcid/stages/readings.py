"""Read the measured data once: the chosen frames, less their wild readings, with their noise."""

from dataclasses import dataclass
from pathlib import Path

from srcid.common.columns import Columns
from srcid.readers.matching import Rows
from srcid.readers.measurement import Choices, measurement
from srcid.readers.tables.readings import read_readings
from srcid.readers.user_file import UserFile
from srcid.stages.cost import MB, NUMPY_MB, OPENING, Cost, Sizes, of_mne, of_tables
from srcid.stages.job import Job, Stage
from srcid.store.forward import load_lead_field
from srcid.store.measured import save_measured
from srcid.store.sensors import load_sensors


@dataclass(frozen=True, kw_only=True)
class ReadingsStage(Stage):
    folder = "measured"

    data: UserFile
    columns: Columns | None = None
    sensors: Path | None = None  # a matrix has none
    rows: list[int] | None = None  # of a matrix whose labels name the channels
    names: list[str] | None = None  # of a matrix whose rows are the sensors' potentials
    of_mne: bool | None = None  # that matrix is MNE's forward solution
    bad: list[str] | None = None  # as that marks them
    # Only for a baseline, or if a reading dwarfs the others, so that sweeps share the rest.
    forward: Path | None = None
    frames: str | list[str] | None = None
    baseline: str | list[str] | None = None
    offset: bool | None = None  # with a baseline: each frame holds an unknown constant
    covariance: UserFile | None = None
    ambient: float | None = None  # It is given only together with `forward`.

    def cost(self, sizes: Sizes) -> Cost:
        values = 8 * sizes.frames * sizes.readings / MB
        # The whole file is read, however few of its frames are chosen.
        read = max(values, Path(self.data.path).stat().st_size / MB) if self.frames else values
        square = 8 * sizes.readings**2 / MB * bool(self.baseline or self.covariance)
        mne_mb, mne_seconds = of_mne(self.data, self.covariance)
        memory = NUMPY_MB + mne_mb + (14 if self.baseline else 8) * read + 8 * square
        memory += of_tables(self.data, self.covariance)
        memory += (4 * sizes.operator_mb + sizes.lead_field_mb) * bool(self.forward)
        return Cost(memory, OPENING + mne_seconds + read / 20, values + square, "Split the data.")

    def run(self, job: Job) -> None:
        rows = Rows(self.names, self.bad or (), self.rows, of_mne=bool(self.of_mne))
        known: list[str] = []
        if self.sensors:
            seen, unplaced = load_sensors(job.folder / self.sensors)
            rows, known = Rows(seen.names, unplaced), [*seen.names, *unplaced]
        path, covariance = Path(self.data.path), self.covariance
        lead_field = load_lead_field(job.folder / self.forward) if self.forward else None
        matrix, singular = (lead_field.matrix, lead_field.singular) if lead_field else (None, False)
        file = Path(covariance.path) if covariance else None
        choices = Choices(
            self.frames, self.baseline, file, singular, bool(self.offset), self.ambient or 0
        )
        found = measurement(path, read_readings(path, known, self.columns), rows, choices, matrix)
        save_measured(job.output, found.layouts, found.measured, found.verdicts, job.origin)
