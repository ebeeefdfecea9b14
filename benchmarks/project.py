"""The project stage on a 1,024 x 16,384 matrix."""

from pathlib import Path

import h5py
import numpy as np
from scipy.linalg import svd

from benchmarks.studies import planned, prepare_for, run_stages
from benchmarks.timing import check, faster, timed


def run(folder: Path) -> None:
    case = {"grid": {"source": 128, "state": 256}, "pde": {"epsilon": 1}, "methods": ["I"]}
    plan = planned(folder, "project", square={**case, "truth": [{"point": [0.5, 0.5]}]})
    prepare_for(plan, "project")
    ours, jobs = timed(lambda: run_stages(plan, "project"))
    with h5py.File(jobs[0].output) as file:
        K, weights = file["K"][:], file["weights"][:]
    theirs, (_, values, right) = timed(lambda: svd(K, full_matrices=False), repeats=2)
    expected = np.linalg.norm(right[values > 1e-12 * values[0]], axis=0)
    difference = np.abs(weights - expected).max()
    check(difference < 1e-6, f"the weights agree to 1e-6 (they differ by {difference:.1e})")
    faster("`project` on 1,024 x 16,384, file to file", ours, "`scipy.linalg.svd`", theirs, 1.5)
