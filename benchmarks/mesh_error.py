"""Measuring the mesh's error, beside the `forward` job whose error it is. Both have 64 sensors."""

import gc
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.studies import on_unit_box, planned, prepare_for, run_stages, write_sensors
from benchmarks.timing import check_same, timed, within
from srcid.store.mesh_error import load_sampled_error

STATES = {2: 384, 3: 36}  # by dimension: just under 300,000 cells


def run(folder: Path) -> None:
    for dim, state in STATES.items():
        case = {
            "domain": {"size": [1] * dim},
            "grid": {"source": {2: 32, 3: 12}[dim], "state": state},
            "observe": {"sensors": write_sensors(folder / "sensors.csv", on_unit_box(64, dim))},
            "truth": [{"point": [0.5] * dim}],
            "noise": {"level": 0.01},
        }
        errors = []
        for method, what in (("points", "every adjoint field"), ("I", "12 samples, for maps")):
            plan = planned(folder, "box", box={**case, "methods": [method]})
            prepare_for(plan, "forward")
            theirs = timed(partial(run_stages, plan, "forward"), 2, gc.collect)[0]
            ours, (job,) = timed(partial(run_stages, plan, "mesh_error"), 2, gc.collect)
            errors.append(load_sampled_error(job.output))
            within(f"`mesh_error` on {state}^{dim}, of {what}", ours, "`forward`", theirs, 1)
        check_same(errors[0].potentials, errors[1].potentials, 1e-4, "the samples' potentials")
        sizes = [np.linalg.norm(each.errors, axis=1) for each in errors]
        check_same(sizes[0], sizes[1], 0.5, "the sizes of their errors")
