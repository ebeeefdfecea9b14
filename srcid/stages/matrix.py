"""Store a user's ready-made matrix as the forward stage would."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from srcid.geometry.cells import scattered_cells
from srcid.model.lead_field import LeadField
from srcid.readers.matrix import read_matrix
from srcid.readers.matrix_labels import columns_of
from srcid.readers.points import read_points
from srcid.readers.user_file import UserFile
from srcid.stages.cost import MB, NUMPY_MB, OPENING, Cost, Sizes
from srcid.stages.job import Job, Stage
from srcid.store.forward import save_lead_field


@dataclass(frozen=True, kw_only=True)
class MatrixStage(Stage):
    folder = "matrices"

    matrix: UserFile
    positions: UserFile
    rows: int  # which tells the matrix from other arrays in its file

    def cost(self, sizes: Sizes) -> Cost:
        matrix = 8 * sizes.sensors * sizes.sources / MB
        return Cost(NUMPY_MB + 4 * matrix, OPENING + matrix / 50, matrix, "Thin the matrix.")

    def run(self, job: Job) -> None:
        positions = read_points(Path(self.positions.path), named=False)
        matrix = read_matrix(Path(self.matrix.path), (self.rows, len(positions.names)))
        values = matrix.values[:, columns_of(matrix, positions.names) or slice(None)]
        cells = scattered_cells(positions.coordinates, np.ones(len(positions.names)))
        lead_field = LeadField(values[:, :, None], cells, precision=matrix.precision)
        save_lead_field(job.output, lead_field, job.origin)
