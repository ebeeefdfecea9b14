"""Three spheres, from the mesh to the first fit, beside the release that had no degree 2."""

import os
import re
import sys
from pathlib import Path

import numpy as np

from benchmarks.heads import THREE, Head
from benchmarks.studies import write_readings, write_study
from benchmarks.timing import check, checkout_of, timed_command, within
from srcid.locations import PACKAGE
from srcid.results.folder import load_results

RELEASE = "20b9a55"


def run(folder: Path) -> None:
    head, generator = Head(folder, *THREE), np.random.default_rng(0)
    clean = head.readings(truth := head.draw(generator, 1))
    sd = 0.05 * float(clean.std())
    data = write_readings(folder / "readings.csv", generator.normal(clean, sd))
    keys = {"source": "dipole", "data": data, "noise": {"sd": sd}, "methods": "points"}
    case = head.keys() | keys | {"resolution": False}
    # That release took every model as exact, and had no word for it.
    studies = [
        write_study(folder, name, head=case | more)
        for name, more in (("head", {"uncertainty": "none"}), ("released", {}))
    ]
    checkouts = PACKAGE.parent, checkout_of(RELEASE, folder)
    seconds = np.empty((3, 2))
    for turn, side in np.ndindex(seconds.shape):
        os.environ["PYTHONPATH"], out = str(checkouts[side]), folder / f"{turn}_{side}"
        command = [sys.executable, "-m", "srcid", "tables", studies[side], "--out", out]
        seconds[turn, side] = timed_command(command, folder)[0]
        found = [load_results(out).sources[0][axis] for axis in "xyz"]
        check(np.linalg.norm(found - truth[0]) < 0.003, "the dipole is found")
    logs = "".join(log.read_text() for log in (folder / "2_0").glob("logs/*/*.log"))
    peak = max(map(int, re.findall(r"(\d+) MB", logs)))
    ours, theirs = np.median(seconds, axis=0)
    within(f"Three spheres to the first fit, in {peak:,} MB", ours, RELEASE, theirs, 1)
