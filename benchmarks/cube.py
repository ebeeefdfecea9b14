"""Two sources in a finely meshed cube, with 20^3 source cells and exact readings."""

from pathlib import Path

import numpy as np

from benchmarks.studies import on_unit_box, write_readings, write_sensors, write_study
from benchmarks.timing import check
from benchmarks.usage import measured_run
from srcid.common.arrays import Floats
from srcid.results.folder import load_results

SOURCES = np.array([[0.31, 0.27, 0.68], [0.72, 0.66, 0.33]])
STRENGTHS = [1.0, 0.7]


def cube_study(folder: Path, name: str, state: int, count: int, source: int = 20) -> Path:
    """With `count` sensors and 1% noise."""
    sensors = on_unit_box(count, 3)
    clean = STRENGTHS @ np.array([_exact(source, sensors) for source in SOURCES])
    sd = 0.01 * clean.std()
    readings = clean + np.random.default_rng(0).normal(0, sd, (1, len(clean)))
    case = {
        "domain": {"size": [1, 1, 1]},
        "grid": {"source": source, "state": state},
        "pde": {"epsilon": 1},
        "observe": {"sensors": write_sensors(folder / "sensors.csv", sensors)},
        "data": write_readings(folder / "readings.csv", readings),
        "noise": {"sd": sd},
        "uncertainty": "none",
    }
    return write_study(folder, name, cube=case)


def mesh_to_sources(study: Path, target_mb: float) -> None:
    seconds, usage = measured_run(study)
    print("| Stage | Measured | Expected |\n|---|---|---|")
    for stage, each in usage.items():
        print(f"| `{stage}` | {each} | {each.expected_seconds:.1f} s, {each.expected_mb:,.0f} MB |")

    rows = load_results(study.with_suffix("")).sources
    fitted = [[row[axis] for axis in "xyz"] for row in rows if row["method"] == "points"]
    check(len(fitted) == len(SOURCES), "two sources are found")
    errors = np.linalg.norm(SOURCES - fitted, axis=1)
    check(errors.max() < 0.01, "they are where the exact solution has them")
    stages = list(usage)
    after = sum(usage[stage].seconds for stage in stages[stages.index("forward") + 1 :])
    peak = max(each.memory_mb for each in usage.values())
    print(
        f"\nIn all {seconds:.0f} s on one core. The sources are off by {errors.round(4).tolist()}."
        f"\nAll that follows `forward` takes {after / usage['forward'].seconds:.2f} of its time."
        f"\nThe peak is {peak:,.0f} MB, and the target {target_mb:,.0f}."
    )


def _exact(source: Floats, sensors: Floats) -> Floats:
    """-laplace u + u = delta in the insulated unit cube, by mirror images."""
    shifts = 2.0 * np.arange(-8, 9)
    images = np.meshgrid(*(np.r_[shifts + along, shifts - along] for along in source))
    distances = np.linalg.norm(sensors[:, None] - np.reshape(images, (3, -1)).T, axis=2)
    return (np.exp(-distances) / (4 * np.pi * distances)).sum(axis=1)
