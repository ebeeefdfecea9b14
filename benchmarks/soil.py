"""The measured soil data: 32 pairs of known current poles, in a body of unknown sigma."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.studies import SHARED
from benchmarks.timing import SRCID, timed_command
from benchmarks.trials import Row, compared, fitted

FOLDER = SHARED / "soil_rhizotron"
_TWO = {"methods": [{"points": {"count": 2, "total": 0}}]}
_CALIBRATED = {"sigma": 2.5, "calibrate": True}
RUNS: dict[str, dict[str, Any]] = {
    "The authors' sigma": {"pde": {"sigma": "sigma"}, **_TWO},
    "Uniform": _TWO,
    "--sigma-factor 2.5": {"uncertainty": {"sigma": 2.5}, **_TWO},
    "--calibrate": {"uncertainty": _CALIBRATED, **_TWO},
    "--sensor-sd 0.001": {"uncertainty": _CALIBRATED | {"sensors": 0.001}, **_TWO},
    "No --count": {"uncertainty": _CALIBRATED, "methods": [{"points": {"total": 0}}]},
}


def soil(name: str) -> dict[str, float]:
    """Errors in mm. A pole is compared with the strongest source of its sign."""
    poles = pd.read_csv(FOLDER / "truth.csv")
    inner = (poles.x.between(0.1, 0.43) & poles.y.between(0.09, 0.42)).to_numpy()
    case = {
        "domain": {"mesh": FOLDER / "mesh.vtu"},
        "observe": {"sensors": FOLDER / "sensors.csv"},
        "pde": {"sigma": 1.5e-4},
        "data": FOLDER / "data.csv",
    }
    found, results = fitted(case | RUNS[name])
    by_frame = dict(zip((int(row["frame"]) for row in results.summary), found, strict=True))
    pairs = zip(poles.frame, poles.strength, strict=True)
    alike = [by_frame[frame][by_frame[frame].strength * sign > 0][:1] for frame, sign in pairs]
    distances, held = compared(alike, list(poles[["x", "y"]].to_numpy()[:, None]))
    return {
        "inner: median": 1e3 * np.median(distances[inner]),
        "inner: 90th": 1e3 * np.percentile(distances[inner], 90),
        "all: median": 1e3 * np.median(distances),
        "all: 90th": 1e3 * np.percentile(distances, 90),
        "in the 95% ellipse, %": 100 * held.mean(),
        "frames with two": sum(len(sources) == 2 for sources in found),
    }


def in_imports(folder: Path) -> float:
    """The wall time of the calibrated `locate`, over that of importing Firedrake."""
    files = {"--mesh": "mesh.vtu", "--sensors": "sensors.csv", "--data": "data.csv"}
    locate: list[Any] = [*SRCID, "locate", "--out", "soil"]
    locate += [word for flag, name in files.items() for word in (flag, FOLDER / name)]
    locate += ["--sigma", "1.5e-4", "--sigma-factor", "2.5", "--calibrate"]
    locate += ["--count", "2", "--total", "0"]
    importing = [sys.executable, "-c", "import firedrake"]
    once = min(timed_command(importing, folder)[0] for _ in range(3))
    return timed_command(locate, folder)[0] / once


def rows(folder: Path) -> Iterator[Row]:
    for name in RUNS:
        timing = {"time, in imports": in_imports(folder)} if name == "--calibrate" else {}
        yield name, soil(name) | timing
