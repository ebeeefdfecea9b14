"""Each stage's time and peak memory at a usual size, and at ten times it in each direction."""

from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.studies import on_unit_box, write_readings, write_sensors, write_study
from benchmarks.usage import measured_run, print_estimates
from srcid.stages import STAGES

USUAL = {"state": 120, "source": 12, "sensors": 64, "frames": 1000, "cases": 1}
TENFOLD = {
    "mesh cells": {"state": 384},
    "source cells": {"source": 40},
    "sensors": {"sensors": 640},
    "frames": {"frames": 10_000},
    "cases": {"cases": 10},
}


def run(folder: Path) -> None:
    studies = {
        name: _square(folder, **USUAL | more) for name, more in {"usual": {}, **TENFOLD}.items()
    }
    studies |= {"cube": _cube(folder, 20), "cube, mesh cells": _cube(folder, 44)}
    usages = {name: measured_run(study)[1] for name, study in studies.items()}
    print(f"| Stage | {' | '.join(usages)} |\n" + "|---" * (1 + len(usages)) + "|")
    for stage in STAGES:
        if any(stage in usage for usage in usages.values()):
            print(f"| `{stage}` | {' | '.join(str(u.get(stage, '')) for u in usages.values())} |")
    print_estimates(usages)


def _square(folder: Path, state: int, source: int, sensors: int, frames: int, cases: int) -> Path:
    name = f"square_{state}_{source}_{sensors}_{frames}_{cases}"
    case: dict[str, Any] = {
        "grid": {"source": source, "state": state},
        "observe": {"sensors": write_sensors(folder / f"{name}.csv", on_unit_box(sensors, 2))},
        "truth": [{"point": [0.3, 0.6]}],
        "noise": {"level": 0.01, "draws": frames},
        "methods": ["I", "III"],
        "alpha": {"from": 1e-6, "to": 1e-2, "count": 5},
        "sweep": {"pde.epsilon": list(range(1, cases + 1))},
    }
    return write_study(folder, name, square=case)


def _cube(folder: Path, state: int) -> Path:
    """Measured data, so that the other stages run too."""
    sensors = on_unit_box(64, 3)
    clean = 1 / np.linalg.norm(sensors - [0.3, 0.4, 0.6], axis=1)
    readings = clean + np.random.default_rng(0).normal(0, 0.01, (10, len(clean)))
    case = {
        "domain": {"size": [1, 1, 1]},
        "grid": {"source": state // 4, "state": state},
        "observe": {"sensors": write_sensors(folder / "cube.csv", sensors)},
        "data": write_readings(folder / "readings.csv", readings),
        "noise": {"sd": 0.01},
        "uncertainty": "none",
        "methods": ["I", {"points": {"count": 2}}],
    }
    return write_study(folder, f"cube_{state}", cube=case)
