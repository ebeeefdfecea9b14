"""What counting the model's errors takes: each job in a process of its own, beside its estimate."""

import json
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.studies import on_unit_box, planned, write_readings, write_sensors
from benchmarks.timing import timed_command
from benchmarks.usage import Usage, ratio_ranges
from srcid.running.batches import expected_seconds
from srcid.stages.job import Job
from srcid.store.synthetic import load_clean
from srcid.study.plan import Plan


class Box(NamedTuple):
    dim: int
    state: int  # rectangles along each axis
    sensors: int
    frames: int

    def __str__(self) -> str:
        return f"{self.state}^{self.dim}, {self.sensors} sensors, {self.frames} frames"


BOXES = (
    Box(2, 64, 64, 30), Box(2, 192, 256, 4), Box(2, 384, 64, 4),
    Box(3, 12, 64, 30), Box(3, 24, 128, 10), Box(3, 36, 64, 4),
)  # fmt: skip
_ONE_JOB = """
import json, resource, sys
from srcid.running.executor import carry_out
from srcid.stages.job import Job
if error := carry_out(Job.from_plain(json.loads(sys.argv[1])), sys.stderr):
    raise error
used = resource.getrusage(resource.RUSAGE_SELF)
print("used", used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6)
"""


def run(folder: Path) -> None:
    columns = [
        {name: measured(*job) for name, job in jobs_in(folder, box).items()} for box in BOXES
    ]
    heads = ["Job", *map(str, BOXES), "Expected / measured time", "Expected / measured memory"]
    print(f"| {' | '.join(heads)} |\n" + "|---" * len(heads) + "|")
    for name in columns[0]:
        own = [column[name] for column in columns]
        print(f"| {' | '.join([name, *map(str, own), *ratio_ranges(own)])} |")


def jobs_in(folder: Path, box: Box) -> dict[str, tuple[Plan, Job]]:
    """The measured frames are the synthetic ones, from a file."""
    name, dim = "box_" + "_".join(map(str, box)), box.dim
    sensors = write_sensors(folder / f"{name}.csv", on_unit_box(box.sensors, dim))
    body = {
        "domain": {"size": [1] * dim},
        "grid": {"source": {2: 32, 3: 12}[dim], "state": box.state, "data": box.state},
        "observe": {"sensors": sensors},
    }
    truth = [{"point": [0.3, 0.4, 0.6][:dim]}, {"point": [0.7, 0.65, 0.3][:dim], "value": -1}]
    synthetic = {**body, "truth": truth, "noise": {"level": 0.01, "draws": box.frames}}

    def job(stage: str, case: dict[str, Any], method: str, **uncertainty: Any) -> tuple[Plan, Job]:
        stated = {"infer": False} | uncertainty
        plan = planned(folder, name, box={**case, "methods": [method], "uncertainty": stated})
        return plan, plan[stage][0]

    plan, making = job("synthesize", synthetic, "I")
    if not making.done:
        measured(plan, making)
    clean, spread = load_clean(making.output, 0, box.frames)
    sd = 0.01 * float(spread[0])
    readings = clean + np.random.default_rng(0).normal(0, sd, clean.shape)
    data = write_readings(folder / f"{name}_readings.csv", readings)
    real = {**body, "data": data, "noise": {"sd": sd}}
    return {
        "`forward`": job("forward", real, "points"),
        "`points`, synthetic": job("invert", synthetic, "points"),
        "`points`, measured": job("invert", real, "points"),
        "`points`, inferred errors": job("invert", real, "points", infer=True, calibrate=False),
        "`points`, uncertain sigma": job("invert", real, "points", sigma=1.3),
        "Method I, uncertain sigma": job("invert", real, "I", sigma=1.3),
        "`resolution`": job("resolution", real, "I"),
        "`resolution`, uncertain sigma": job("resolution", real, "I", sigma=1.3),
        "`model_errors`": job("model_errors", real, "points", infer=True, calibrate=False),
        "`calibrate`, unasked": job("calibrate", real, "points", infer=True),
        "`calibrate`": job("calibrate", real, "points", sigma=1.3, calibrate=True),
    }


def measured(plan: Plan, job: Job) -> Usage:
    """In processor time. The jobs that it waits for run first."""
    for earlier in plan.jobs:
        if earlier.outputs[0] in job.stage.inputs.values() and not earlier.done:
            measured(plan, earlier)
    printed = timed_command([sys.executable, "-c", _ONE_JOB, json.dumps(job.plain())], Path())[1]
    seconds, memory = map(float, printed.rpartition("used ")[2].split()[:2])
    return Usage(seconds, memory, expected_seconds([job]), job.cost.memory_mb)
