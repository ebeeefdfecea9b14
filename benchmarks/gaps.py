"""1,000 frames with three random gaps each, beside full frames."""

import shutil
from pathlib import Path

import numpy as np

from benchmarks.studies import on_unit_box, write_readings, write_sensors, write_study
from benchmarks.timing import SRCID, check, timed, timed_command, within

FRAMES, SENSORS, GAPS = 1000, 64, 3


def run(folder: Path) -> None:
    generator, sensors = np.random.default_rng(0), on_unit_box(SENSORS, 2)
    sources = generator.uniform(0.2, 0.8, (FRAMES, 1, 2))
    full = -np.log(np.linalg.norm(sensors - sources, axis=2)) / np.pi
    full += generator.normal(0, 0.01, full.shape)
    gappy = full.copy()
    for frame in gappy:
        frame[generator.choice(SENSORS, GAPS, replace=False)] = np.nan
    body = {
        "grid": {"source": 32, "state": 64},
        "observe": {"sensors": write_sensors(folder / "sensors.csv", sensors)},
        "noise": {"sd": 0.01},
        "uncertainty": "none",
    }
    for label, methods in {
        "I": ["I"],
        "I, II and III": ["I", "II", "III"],
        "I and `points`": ["I", {"points": {"count": 1}}],
    }.items():
        (seconds, mb), (full_seconds, full_mb) = (
            _cost(folder, **body, methods=methods, data=write_readings(folder / "data.csv", data))
            for data in (gappy, full)
        )
        check(mb < 1.5 * full_mb, "frames with gaps take little more disk than full ones")
        work = f"1,000 frames with gaps, methods {label}: {mb:.0f} MB"
        within(work, seconds, f"Full frames: {full_mb:.0f} MB", full_seconds, 3)


def _cost(folder: Path, **case: object) -> tuple[float, float]:
    """The seconds and megabytes of the whole command, to the report."""
    command = [*SRCID, "report", write_study(folder, "gaps", case=case)]
    out = folder / "gaps"
    seconds, _ = timed(
        lambda: timed_command(command, folder), 2, lambda: shutil.rmtree(out, ignore_errors=True)
    )
    return seconds, sum(path.stat().st_size for path in out.rglob("*") if path.is_file()) / 1e6
