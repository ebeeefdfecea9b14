"""One frame of `points` with three sources."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.square import Square
from benchmarks.studies import planned, prepare_for, run_stages
from benchmarks.timing import check, timed, within
from srcid.results.folder import load_results

DRAWS = 40


def run(folder: Path) -> None:
    square = Square(256, 16)
    ksp, load = square.factored(), np.ones(square.loads.shape[0])
    theirs, _ = timed(lambda: [square.solve(ksp, load) for _ in range(100)])
    random = {"count": 3, "within": [[0.15, 0.15], [0.85, 0.85]], "apart": 0.3, "value": [0.5, 1.5]}
    case = {
        "pde": {"epsilon": 1},
        "truth": {"random": random},
        "noise": {"level": 0.01, "draws": DRAWS},
    }
    for name, options in (("given", {"count": 3}), ("chosen", {})):
        plan = planned(folder, name, three={**case, "methods": [{"points": options}]})
        prepare_for(plan, "invert")
        ours, _ = timed(partial(run_stages, plan, "invert"), repeats=1)
        run_stages(plan, "tables")
        errors = np.array([row["position_error"] for row in load_results(plan.folder).summary])
        check((errors < 0.05).mean() > 0.9, "the fits find the sources")
        work = f"A frame of `points` with three sources, the count {name}"
        within(work, ours / DRAWS, "100 back-substitutions on a 256^2 mesh", theirs, 1)
