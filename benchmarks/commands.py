"""Whole commands, start-up and all."""

import re
import sys
from pathlib import Path

import numpy as np

from benchmarks.studies import SHARED, write_study
from benchmarks.timing import check, faster, timed_command, within
from srcid.locations import WORKFLOW
from srcid.results.folder import load_results
from srcid.running.direct import run_case
from srcid.store.forward import load_lead_field

SRCID = [sys.executable, "-m", "srcid"]
METHODS = ["tikhonov", "I", "II", "III"]


def run(folder: Path) -> None:
    def python(code: str, repeats: int) -> float:
        return timed_command([sys.executable, "-c", code], folder, repeats)[0]

    numpy = python("import numpy, scipy.linalg", 7)
    within(
        "`srcid --help`",
        timed_command([*SRCID, "--help"], folder, 7)[0],
        "`import numpy, scipy.linalg`",
        numpy,
        1.5,
    )
    within("`import srcid`", python("import srcid", 7), "The same", numpy, 1.5)
    _planning(folder)

    firedrake = python("import firedrake", 3)
    _sweep(folder)
    paper = timed_command([*SRCID, "run", "--cores", 2], folder)[0]
    check(len(load_results(folder / "results/paper").summary) == 42, "the paper's cases all ran")
    within("The whole paper, on 2 cores", paper, "`import firedrake`", firedrake, 20)
    if SHARED.is_dir():
        within("`locate` on the neonatal head", _head(folder), "The same", firedrake, 15)


def _geometries(folder: Path, name: str, count: int) -> Path:
    case = {
        "pde": {"epsilon": 1},
        "truth": [{"point": [0.3, 0.25]}, {"point": [0.7, 0.25]}],
        "noise": {"level": 0.01, "draws": 50},
        "methods": METHODS,
        "alpha": {"from": 1e-8, "to": 1e-2, "count": 20},
        "sweep": {"domain.size": [[1, round(height, 4)] for height in np.linspace(0.5, 1, count)]},
    }
    return write_study(folder, name, rectangle=case)


def _planning(folder: Path) -> None:
    (folder / "Bare").write_text("rule all:\n    shell: 'true'\n")
    snakemake = [sys.executable, "-m", "snakemake", "--cores", 2, "-n", "--snakefile"]
    bare = timed_command([*snakemake, "Bare"], folder, 3)[0]
    study = _geometries(folder, "hundred", 100)
    ours, output = timed_command(
        [*snakemake, WORKFLOW / "Snakefile", "--configfile", study], folder, 3
    )
    jobs = int(re.findall(r"^total +(\d+)", output, re.MULTILINE)[0])
    check(jobs < 1000, "the study has fewer than 1,000 jobs")
    work = f"Planning 100 geometries x 4 methods x 20 alphas x 50 draws ({jobs} jobs)"
    within(work, ours, "Snakemake's dry run of one rule", bare, 3)


def _sweep(folder: Path) -> None:
    timed_command([*SRCID, "forward", _geometries(folder, "warm", 1)], folder)  # caches the kernels
    one, two = (
        timed_command([*SRCID, "run", _geometries(folder, f"on_{n}", 16), "--cores", n], folder)[0]
        for n in (1, 2)
    )
    tables = [(folder / f"on_{n}" / "summary.csv").read_bytes() for n in (1, 2)]
    check(tables[0] == tables[1], "one core and two give the same summary.csv")
    faster("A sweep of 16 geometries, on 2 cores", two, "1 core", one, 1.7)


def _head(folder: Path) -> float:
    head = SHARED / "neonatal_head"
    mesh, sensors = head / "head.vtu", head / "electrodes.csv"
    case = {
        "domain": {"mesh": mesh},
        "pde": {"sigma": {1: 0.2, 2: 0.03}},
        "observe": {"sensors": sensors},
    }
    results = run_case({**case, "noise": {"level": 0.01}})
    forward = load_lead_field(next(results.folder.glob("forward/*.h5")))
    assert forward.observation is not None
    cell = len(forward.cells.centres) // 2
    rows = [
        f"{name},{value}\n"
        for name, value in zip(forward.observation.names, forward.matrix[:, cell], strict=True)
    ]
    (folder / "head.csv").write_text("sensor,value\n" + "".join(rows))
    flags = ["--mesh", mesh, "--sensors", sensors, "--data", "head.csv", "--sigma", "1=0.2,2=0.03"]
    seconds = timed_command([*SRCID, "locate", *flags, "--out", "head"], folder)[0]
    found = next(row for row in load_results(folder / "head").sources if row["method"] == "points")
    error = np.linalg.norm(forward.cells.centres[cell] - [found[axis] for axis in "xyz"])
    check(error < 0.003, "the head's source is found")
    return seconds
