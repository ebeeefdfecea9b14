"""Store a user's ready-made matrix as the forward stage would."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from srcid.common.columns import Columns
from srcid.geometry.cells import scattered_cells
from srcid.model.lead_field import LeadField
from srcid.readers.matrices.lead_fields import read_lead_field
from srcid.readers.tables.points import read_points
from srcid.readers.user_file import UserFile
from srcid.stages.cost import MB, NUMPY_MB, OPENING, Cost, Sizes, of_mne, of_tables
from srcid.stages.job import Job, Stage
from srcid.store.forward import save_lead_field


@dataclass(frozen=True, kw_only=True)
class MatrixStage(Stage):
    folder = "matrices"

    matrix: UserFile
    positions: UserFile | None = None  # MNE's forward solution has its own
    columns: Columns | None = None  # of the positions
    rows: int  # which tells the matrix from other arrays in its file
    dipoles: bool | None = None

    def cost(self, sizes: Sizes) -> Cost:
        matrix = 8 * sizes.sensors * sizes.sources / MB
        mne_mb, mne_seconds = of_mne(self.matrix)
        # MNE reads the rows of MEG as well, and keeps a second copy.
        whole = 4 * Path(self.matrix.path).stat().st_size / MB if mne_mb else 0
        memory = NUMPY_MB + mne_mb + 4 * matrix + whole + of_tables(self.matrix, self.positions)
        return Cost(memory, OPENING + mne_seconds + matrix / 50, matrix, "Thin the matrix.")

    def run(self, job: Job) -> None:
        points = None
        if self.positions:
            points = read_points(Path(self.positions.path), named=False, given=self.columns)
        matrix = read_lead_field(Path(self.matrix.path), points, self.rows, bool(self.dipoles))
        assert matrix.positions is not None
        cells = scattered_cells(matrix.positions, np.ones(len(matrix.positions)))
        lead_field = LeadField(matrix.values, cells, precision=matrix.precision)
        save_lead_field(job.output, lead_field, job.origin)
