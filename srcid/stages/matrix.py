"""Store a user's ready-made matrix as the forward stage would."""

import numpy as np

from srcid.files.formats.forward import Forward, save_forward
from srcid.files.inputs import user_matrix, user_points
from srcid.geometry.cells import scattered_cells
from srcid.job import Job
from srcid.stages.user_files import user_file


def run(job: Job) -> None:
    matrix = user_matrix(user_file(job, "matrix"))
    centres = user_points(user_file(job, "positions"), False).coordinates
    cells = scattered_cells(centres, np.ones(len(centres)))
    save_forward(job.output, Forward(matrix.values, cells, precision=matrix.precision), job.origin)
