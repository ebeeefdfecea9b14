"""Studies and input files for the benchmarks."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.memo import forget
from srcid.pde.environment import load_firedrake
from srcid.stages.job import Job
from srcid.study.plan import Plan, make_plan
from srcid.study.study import read_study

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


def write_study(folder: Path, name: str, **cases: Any) -> Path:
    path = folder / f"{name}.yaml"
    path.write_text(json.dumps({"output": str(folder / name), "cases": cases}))
    return path


def planned(folder: Path, name: str, **cases: Any) -> Plan:
    return make_plan(read_study(write_study(folder, name, **cases)))


def run_stages(plan: Plan, *stages: str) -> list[Job]:
    """In this process, whether or not they are done already."""
    return _run([job for stage in stages for job in plan[stage]])


def prepare_for(plan: Plan, *stages: str) -> None:
    """Run all that these stages need, and not the stages themselves."""
    own = {job.outputs[0] for stage in stages for job in plan[stage]}
    _run([job for job in plan.through(stages[-1]) if job.outputs[0] not in own])


def _run(jobs: list[Job]) -> list[Job]:
    for job in jobs:
        if job.stage.solves_pde:
            load_firedrake()
        job.stage.run(job)
    forget()  # so that no repeat finds the last one's work
    return jobs


def write_sensors(path: Path, points: Floats) -> str:
    rows = [f"s{i}," + ",".join(map(str, point)) for i, point in enumerate(points.tolist())]
    path.write_text("\n".join(["name," + ",".join("xyz"[: points.shape[1]]), *rows, ""]))
    return str(path)


def write_readings(path: Path, frames: Floats) -> str:
    header = ",".join(f"s{i}" for i in range(frames.shape[1]))
    np.savetxt(path, frames, "%.12g", ",", header=header, comments="")
    return str(path)


def on_sphere(count: int) -> Floats:
    """Evenly, along the golden spiral."""
    steps = np.arange(count) + 0.5
    height, angle = 1 - 2 * steps / count, np.pi * (1 + 5**0.5) * steps
    ring = np.sqrt(1 - height**2)
    return np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])


def on_unit_box(count: int, dim: int) -> Floats:
    """Points spread over the surface of the unit square or cube."""
    angle = 2 * np.pi * (np.arange(count) + 0.5) / count
    rays = on_sphere(count) if dim == 3 else np.column_stack([np.cos(angle), np.sin(angle)])
    return 0.5 + 0.5 * rays / np.abs(rays).max(axis=1, keepdims=True)
