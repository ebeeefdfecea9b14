"""Kills, a full disk and a failing case, each for real."""

import os
import shlex
import signal
import subprocess
from collections import Counter

import pandas as pd
import psutil
import pytest
from commands import (
    CLOSING,
    SMALL_BODY,
    SRCID,
    assert_same_maps,
    finish,
    jobs_in,
    maps_in,
    matrix_case,
    results_in,
    run,
    start,
    wait_for,
    write_study,
)

import srcid

pytestmark = pytest.mark.long

TABLES = [*SRCID, "run", "study.yaml", "--out", "out", "--cores", "1", "out/summary.csv"]


def hold_an_inversion(process, out):
    """Pause the process of the batch during its second job, which is the slow one."""
    wait_for(lambda: len(list(out.glob("logs/invert/*"))) == 2, process)
    children = psutil.Process(process.pid).children(recursive=True)
    (job,) = [child for child in children if any(w.endswith("launch.py") for w in child.cmdline())]
    job.suspend()
    assert len(list(out.glob("inversions/[0-9a-f]*.h5"))) == 1
    return job


@pytest.fixture
def study(tmp_path):
    case = {**matrix_case(tmp_path, frames=25), "methods": ["I", "points", "tikhonov"]}
    return write_study(tmp_path / "study.yaml", {"ring": case})


def test_a_killed_job_is_reported_and_a_second_run_is_refused(tmp_path, study, serial_maps):
    out, first = tmp_path / "out", start(TABLES, tmp_path)
    job = hold_an_inversion(first, out)
    try:
        assert "another run is writing to out" in run(TABLES, tmp_path, status=1)
    finally:
        job.kill()
    assert "invert failed for ring: it stopped with no message: killed" in finish(first, status=1)
    assert set(pd.read_csv(out / "summary.csv").method) == {"I", "tikhonov"}

    finished = results_in(out)
    assert jobs_in(run(TABLES, tmp_path)) == {"invert": 1, "tables": 1}
    assert finished.items() < results_in(out).items()
    assert_same_maps(maps_in(out), serial_maps(study))


def test_snakemake_killed_and_a_job_that_outlives_it(tmp_path, study, serial_maps):
    out, first = tmp_path / "out", start(TABLES, tmp_path)
    orphan = hold_an_inversion(first, out)
    first.kill()
    first.wait()
    finished = results_in(out)
    try:
        assert set(jobs_in(run(TABLES, tmp_path))) == {"invert", "tables"}
    finally:
        orphan.resume()
    first.communicate()  # until the orphan has ended too
    assert finished.items() < results_in(out).items()
    assert_same_maps(maps_in(out), serial_maps(study))


@pytest.fixture
def small_disk(tmp_path):
    """The command that starts a private shell, and the line that mounts `disk` in it."""
    private = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
    (tmp_path / "disk").mkdir()
    mount = "mount -t tmpfs -o size=1m tmpfs disk"
    if subprocess.run(shlex.join([*private, mount]), shell=True, cwd=tmp_path).returncode:
        pytest.skip("this user cannot mount a small tmpfs")
    return private, mount


def test_a_disk_that_fills_once_firedrake_is_loaded(tmp_path, small_disk):
    private, mount = small_disk
    case = SMALL_BODY | {"grid": {"source": 8, "state": 64}}
    write_study(tmp_path / "study.yaml", {"square": case}, limits={"disk_gb": 1})
    command = shlex.join([*SRCID, "forward", "study.yaml", "--out", "disk/out"])
    script = f'{mount}; {command} || echo "status $?"; find disk/out/forward -type f'
    said = run([*private, script], tmp_path).splitlines()
    assert said[0].startswith("srcid: forward failed for square: the disk is full")
    assert said[2:] == ["status 1"]


def test_a_full_disk(tmp_path, serial_maps, small_disk):
    private, mount = small_disk
    alphas = {"from": 1e-8, "to": 1e-2, "count": 100}
    case = {**matrix_case(tmp_path, frames=50), "alpha": alphas}
    study = write_study(tmp_path / "study.yaml", {"ring": case}, limits={"disk_gb": 1})
    command = shlex.join(TABLES).replace("study.yaml", "../study.yaml")
    script = f"""{mount}; cd disk
        {command} || echo "status $?"
        find out -path "out/inversions/*" > ../inversions.txt
        mount -t tmpfs -o remount,size=100m tmpfs .
        echo AGAIN; {command}; cp -r out .."""
    full, _, again = run([*private, script], tmp_path).partition("AGAIN")

    assert "invert failed for ring: the disk is full" in full and "status 1" in full
    assert "Traceback" not in full and not (tmp_path / "inversions.txt").read_text()
    assert jobs_in(again) == {"invert": 1, "tables": 1}
    assert_same_maps(maps_in(tmp_path / "out"), serial_maps(study))


def test_a_failing_case_does_not_stop_the_others(tmp_path):
    broken = {**SMALL_BODY, "solver": {"pc_type": "no_such_thing"}}
    write_study(tmp_path / "study.yaml", {"broken": broken, "sound": matrix_case(tmp_path)})
    output = run([*SRCID, "run", "study.yaml", "--out", "out"], tmp_path, status=1)

    assert "forward failed for broken: " in output and "no_such_thing" in output
    assert '"settings"' not in output and "Traceback" not in output and len(output) < 5000
    assert set(pd.read_csv(tmp_path / "out" / "summary.csv").case) == {"sound"}
    assert "no_such_thing" in (tmp_path / "out" / "report.html").read_text()


def test_a_failure_in_a_batch_holds_up_no_case_that_shares_it(tmp_path, command):
    """Snakemake, a stage's command and Python fail alike, and leave the same logs and tables."""
    solvers = {"broken": {"solver": {"pc_type": "no_such_thing"}}, "sound": {"solver": "direct"}}
    case = {**SMALL_BODY, "sweep": {"kind": solvers}}
    study = write_study(tmp_path / "study.yaml", {"case": case})
    output = run([*SRCID, "run", study, "--out", "a", "--cores", 1], tmp_path, status=1)
    assert jobs_in(output)["forward"] == 1
    (log,) = tmp_path.glob(".snakemake/log/*")
    assert log.read_text().count("localrule invert:") == 1  # no retry would find the lost input
    finished = command("tables", study, "--out", tmp_path / "b")
    for said in (output, finished.err):
        assert "forward failed for case (kind = broken): solver: PETSc refused it" in said
    assert finished.status == 2
    with pytest.raises(srcid.InputError, match="PETSc refused it"):
        srcid.run_case(case, tmp_path / "c")

    def logs(name):
        every = (tmp_path / name).glob(f"logs/*/{'[0-9a-f]' * 16}.log")
        of_jobs = (path for path in every if path.parent.name not in CLOSING)
        return {path.name: path.read_text().splitlines()[-1].split()[0] for path in of_jobs}

    assert logs("a") == logs("b") == logs("c")
    assert Counter(logs("a").values()) == {"done:": 6, "failed:": 2}
    for name in "abc":
        assert list(pd.read_csv(tmp_path / name / "summary.csv").kind) == ["sound"]
        assert not list((tmp_path / name).glob("*/.batch*"))

    # The failed jobs now go alone. With --until, no later batch fails for want of them.
    output = run([*SRCID, "run", study, "--out", "a", "--until", "forward"], tmp_path, status=1)
    assert jobs_in(output) == {"forward": 1} and "PETSc refused it" in output


def test_a_killed_batch_that_others_wait_for_holds_up_no_other_case(tmp_path):
    slow = {**SMALL_BODY, "grid": {"source": 4, "state": 8, "data": 320}}
    write_study(tmp_path / "study.yaml", {"killed": slow, "sound": SMALL_BODY})
    process, out = start(TABLES, tmp_path), tmp_path / "out"
    wait_for(lambda: list(out.glob("logs/synthesize/*")), process)
    for child in psutil.Process(process.pid).children(recursive=True):
        child.kill()  # the shell too
    assert "synthesize failed for killed: it stopped with no message" in finish(process, status=1)
    assert list(pd.read_csv(out / "summary.csv").case) == ["sound"]


def test_ctrl_c_is_no_failure(tmp_path, study):
    process = start(TABLES, tmp_path, as_in_a_terminal=True)
    wait_for(lambda: len(list(tmp_path.glob("out/logs/invert/*"))) == 2, process)
    os.killpg(process.pid, signal.SIGINT)
    output = finish(process, status=1)
    assert "stopped. The same command goes on" in output and "failed" not in output
    run(TABLES, tmp_path)
    assert len(maps_in(tmp_path / "out")) == 75
