"""Kills, a full disk and a failing case, each for real."""

import shlex
import subprocess

import pandas as pd
import psutil
import pytest
from commands import (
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

TABLES = [*SRCID, "run", "study.yaml", "--out", "out", "--cores", "1", "out/summary.csv"]


def hold_an_inversion(process, out):
    """Pause an invert job that has begun, once another has finished."""

    def paused():
        if not any(out.glob("inversions/[0-9a-f]*.h5")):
            return None
        for child in psutil.Process(process.pid).children(recursive=True):
            try:
                if any(word.endswith("launch.py") for word in child.cmdline()):
                    child.suspend()
                    logs = list(out.glob("logs/invert/*"))
                    if len(logs) > len(list(out.glob("inversions/[0-9a-f]*.h5"))):
                        return child
                    child.resume()
            except psutil.NoSuchProcess:
                continue
        return None

    return wait_for(paused, process)


@pytest.fixture
def study(tmp_path):
    case = {**matrix_case(tmp_path), "methods": ["I", "III", "tikhonov"]}
    return write_study(tmp_path / "study.yaml", {"ring": case})


def test_a_killed_job_is_reported_and_a_second_run_is_refused(tmp_path, study, serial_maps):
    out, first = tmp_path / "out", start(TABLES, tmp_path)
    job = hold_an_inversion(first, out)
    try:
        assert "another run is writing to out" in run(TABLES, tmp_path, status=1)
    finally:
        job.kill()
    assert "invert failed for ring: it stopped with no message: killed" in finish(first, status=1)
    assert len(maps_in(out)) == 2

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


def test_a_full_disk(tmp_path, serial_maps):
    private = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
    (tmp_path / "disk").mkdir()
    mount = "mount -t tmpfs -o size=1m tmpfs disk"
    if subprocess.run(shlex.join([*private, mount]), shell=True, cwd=tmp_path).returncode:
        pytest.skip("this user cannot mount a small tmpfs")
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
