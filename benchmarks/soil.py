"""The measured soil data: 32 pairs of known current poles, in a body of unknown sigma."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.studies import SHARED
from benchmarks.timing import SRCID, timed_command
from benchmarks.trials import Row, at_known_poles, first_frames

FOLDER = SHARED / "soil_rhizotron"
FRAMES = 32


def soil(folder: Path, sigma: float | str, frames: int = FRAMES) -> dict[str, float]:
    """Errors in mm."""
    data, poles = first_frames(FOLDER, folder, frames)
    inner = (poles.x.between(0.1, 0.43) & poles.y.between(0.09, 0.42)).to_numpy()
    case = {
        "domain": {"mesh": FOLDER / "mesh.vtu"},
        "observe": {"sensors": FOLDER / "sensors.csv"},
        "pde": {"sigma": sigma},
        "data": data,
    }
    distances, row = at_known_poles(case, poles, 0.001)
    errors = {}
    for name, own in ("inner", 1e3 * distances[inner]), ("all", 1e3 * distances):
        if len(own):
            # A pole that was missed is infinitely far off, so nothing is interpolated.
            errors[f"{name}: median"] = np.median(own)
            errors[f"{name}: 90th"] = np.percentile(own, 90, method="higher")
    return errors | row


def in_imports(folder: Path) -> float:
    """The wall time of `locate`, over that of importing Firedrake."""
    files = {"--mesh": "mesh.vtu", "--sensors": "sensors.csv", "--data": "data.csv"}
    locate: list[Any] = [*SRCID, "locate", "--out", "soil"]
    locate += [word for flag, name in files.items() for word in (flag, FOLDER / name)]
    locate += ["--sigma", "1.5e-4"]
    importing = [sys.executable, "-c", "import firedrake"]
    once = min(timed_command(importing, folder)[0] for _ in range(3))
    return timed_command(locate, folder)[0] / once


def rows(folder: Path) -> Iterator[Row]:
    """The fit under a uniform sigma is scored in `benchmarks.posterior`."""
    yield "The authors' sigma", soil(folder, "sigma")
    yield "--sigma 1.5e-4", {"time, in imports": in_imports(folder)}
