"""Run the workflow as a user does, in a process of its own, and read what it leaves."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import yaml

ROOT = Path(__file__).resolve().parents[1]
SRCID = [sys.executable, "-m", "srcid"]
SNAKEMAKE = [sys.executable, "-m", "snakemake"]
CLOSING = {"tables": 1, "figures": 1, "export": 1, "report": 1}
SMALL_BODY = {
    "domain": {"size": [1, 1]},
    "grid": {"source": 4, "state": 8, "data": 16},
    "pde": {"epsilon": 1},
    "truth": [{"point": [0.3, 0.6]}],
    "methods": ["I"],
    "alpha": 1e-4,
}


def _heed_ctrl_c():
    """Tests that a script runs in the background ignore it."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def start(command, folder, checkout=ROOT, as_in_a_terminal=False, **variables):
    """The process; its two streams are one."""
    return subprocess.Popen(
        list(map(str, command)),
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(checkout), **variables},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=as_in_a_terminal,
        preexec_fn=_heed_ctrl_c if as_in_a_terminal else None,
    )


def finish(process, status=0):
    """Its output, once it has ended with this status."""
    try:
        output = process.communicate(timeout=900)[0]
    finally:
        process.kill()
    assert process.returncode == status, output
    return output


def run(command, folder, status=0, **more):
    return finish(start(command, folder, **more), status)


def wait_for(condition, process):
    while not (found := condition()):
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.02)
    return found


def jobs_in(output):
    """Snakemake's first table of jobs, less the target and the total."""
    table = output.partition("Job stats:")[2].partition("\ntotal")[0]
    rows = re.findall(r"^(\w+) +(\d+)$", table, re.MULTILINE)
    return {rule: int(count) for rule, count in rows if rule not in ("all", "study")}


def write_study(path, cases, **keys):
    path.write_text(yaml.safe_dump({**keys, "cases": cases}, sort_keys=False), encoding="utf-8")
    return path


def matrix_case(folder, frames=1):
    """A case that needs no Firedrake: 1/r from a ring of sensors to a 5 x 5 grid."""
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    sensors = np.c_[np.cos(angles), np.sin(angles)]
    positions = np.mgrid[-0.5:0.5:5j, -0.5:0.5:5j].reshape(2, -1).T
    matrix = 1 / np.linalg.norm(sensors[:, None] - positions, axis=2)
    np.save(folder / "matrix.npy", matrix)
    np.savetxt(folder / "positions.csv", positions, delimiter=",", header="x,y", comments="")
    rows = [(f"f{k}", f"s{i}", matrix[i, (7 + k) % 25]) for k in range(frames) for i in range(12)]
    table = pd.DataFrame(rows, columns=["frame", "sensor", "value"])
    table.to_csv(folder / "readings.csv", index=False)
    files = {"matrix": "matrix.npy", "positions": "positions.csv", "data": "readings.csv"}
    return {**files, "methods": ["I"], "alpha": 1e-6}


def results_in(folder):
    """Each finished result, and what would change if it were written again."""
    files = folder.glob("*/[0-9a-f]*.h5")
    return {path.relative_to(folder): (path.stat().st_ino, path.stat().st_mtime) for path in files}


def maps_in(folder):
    """Each row's map, by its case, swept values, frame, method and alpha."""
    summary = pd.read_csv(folder / "summary.csv")
    summary["alpha"] = summary.alpha.map(lambda alpha: float(f"{alpha:.5g}"))  # A rule's may vary.
    keys = list(summary.columns[: summary.columns.get_loc("alpha") + 1])
    maps = {}
    for row in summary.to_dict("records"):
        with h5py.File(folder / row["file"]) as file:
            maps[tuple(str(row[key]) for key in keys)] = file["f"][row["row"]]
    return maps


def assert_same_maps(found, expected, tolerance=1e-12):
    assert expected and found.keys() == expected.keys()
    for key, f in expected.items():
        assert np.linalg.norm(found[key] - f) < tolerance * np.linalg.norm(f), key
