"""K for a 256^2 mesh, its 1,024 boundary nodes and 128^2 source cells."""

import gc
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.square import Square, solve_block
from benchmarks.studies import planned, prepare_for, run_stages
from benchmarks.timing import check_same, faster, timed, within
from srcid.store.forward import load_lead_field

STATE, SOURCE = 256, 128
SAMPLE = range(0, SOURCE**2, 41)


def run(folder: Path) -> None:
    case = {"grid": {"source": SOURCE, "state": STATE}, "pde": {"epsilon": 1}, "methods": ["I"]}
    plan = planned(folder, "forward", square={**case, "truth": [{"point": [0.5, 0.5]}]})
    prepare_for(plan, "forward")
    ours, jobs = timed(lambda: run_stages(plan, "forward"), before=gc.collect)
    matrix = load_lead_field(jobs[0].output).matrix / SOURCE**2

    building, square = timed(lambda: Square(STATE, SOURCE), repeats=2)
    factoring, ksp = timed(square.factored)
    looping, columns = timed(
        lambda: [
            square.solve(ksp, square.loads[:, [j]].toarray()[:, 0])[square.boundary] for j in SAMPLE
        ],
        repeats=1,
    )
    check_same(matrix[:, SAMPLE], np.array(columns).T, 1e-8, "the columns of K")
    loop = building + factoring + looping * SOURCE**2 / len(SAMPLE)
    baseline = f"One factorisation, and a loop over the source cells ({len(SAMPLE)} timed)"
    faster("K, from mesh arrays to HDF5", ours, baseline, loop, 40)

    solving = 0.0
    for rows in np.split(np.arange(len(square.boundary)), 32):
        block = np.zeros((square.loads.shape[0], len(rows)), order="F")
        block[square.boundary[rows], np.arange(len(rows))] = 1
        seconds, fields = timed(partial(solve_block, ksp, block))
        solving += seconds
    check_same(matrix[rows], fields.T @ square.loads, 1e-8, "the rows of K")
    within("The same", ours, "PETSc's factorisation and block solves alone", factoring + solving, 2)
