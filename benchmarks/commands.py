"""Whole commands, start-up and all."""

import sys
from pathlib import Path

import numpy as np

from benchmarks.studies import SHARED, write_study
from benchmarks.timing import SRCID, check, faster, timed_command, timed_paper, within
from srcid.locations import WORKFLOW
from srcid.results.folder import load_results
from srcid.running.direct import run_case
from srcid.store.forward import load_lead_field
from srcid.study.plan import make_plan
from srcid.study.study import read_study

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

    timed_command([*SRCID, "forward", _geometries(folder, "warm", 1)], folder)  # caches the kernels
    _small_sweep(folder)
    _sweep(folder, "maps", METHODS)
    _sweep(folder, "fits", ["points"])

    # In turns, since this machine's speed may drift.
    turns = [
        (timed_paper(folder, f"paper_{turn}"), python("import firedrake", 1)) for turn in range(3)
    ]
    paper, firedrake = np.median(turns, axis=0)
    check(len(load_results(folder / "paper_0").summary) == 42, "the paper's cases all ran")
    within("The whole paper, on 2 cores", paper, "`import firedrake`", firedrake, 6)
    if SHARED.is_dir():
        within("`locate` on the neonatal head", _head(folder), "The same", firedrake, 15)


def _geometries(folder: Path, name: str, count: int, methods: list[str] = METHODS) -> Path:
    case = {
        "pde": {"epsilon": 1},
        "truth": [{"point": [0.3, 0.25]}, {"point": [0.7, 0.25]}],
        "noise": {"level": 0.01, "draws": 50},
        "methods": methods,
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
    jobs = len(make_plan(read_study(study)).jobs)
    check(jobs < 1000 and "invert" in output, "the study has fewer than 1,000 jobs")
    work = f"Planning 100 geometries x 4 methods x 20 alphas x 50 draws ({jobs} jobs)"
    within(work, ours, "Snakemake's dry run of one rule", bare, 3)


def _small_sweep(folder: Path) -> None:
    sizes = [[1, round(height, 4)] for height in np.linspace(0.5, 1, 24)]
    case = {"pde": {"epsilon": 1}, "truth": [{"point": [0.3, 0.25]}], "methods": METHODS}
    study = write_study(
        folder, "small", box={**case, "alpha": 1e-6, "sweep": {"domain.size": sizes}}
    )
    workflow = timed_command([*SRCID, "run", study, "--cores", 1, "--out", "a"], folder)[0]
    process = timed_command([*SRCID, "report", study, "--out", "b"], folder)[0]
    tables = [(folder / out / "summary.csv").read_bytes() for out in "ab"]
    check(tables[0] == tables[1], "the workflow and one process give the same summary.csv")
    work = "A sweep of 24 small geometries, on 1 core"
    within(work, workflow, "The same jobs in one process", process, 2.5)


def _sweep(folder: Path, name: str, methods: list[str]) -> None:
    studies = {n: _geometries(folder, f"{name}_on_{n}", 16, methods) for n in (1, 2)}
    one, two = (timed_command([*SRCID, "run", studies[n], "--cores", n], folder)[0] for n in (1, 2))
    tables = [(study.with_suffix("") / "summary.csv").read_bytes() for study in studies.values()]
    check(tables[0] == tables[1], "one core and two give the same summary.csv")
    faster(f"A sweep of 16 geometries, with {name}, on 2 cores", two, "1 core", one, 1.7)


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
