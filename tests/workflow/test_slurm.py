"""Through a real Slurm: the one that workflow/scripts/one_node_slurm.sh starts, and no other."""

import os
import re
from pathlib import Path

import pytest
from commands import (
    SMALL_BODY,
    SRCID,
    assert_same_maps,
    finish,
    jobs_in,
    maps_in,
    matrix_case,
    run,
    start,
    wait_for,
    write_study,
)

SLURM = Path(os.environ.get("SRCID_TEST_SLURM", f"/tmp/srcid-slurm-{os.getuid()}"))
USE = {"SLURM_CONF": str(SLURM / "slurm.conf"), "PATH": f"{SLURM}/bin:{os.environ['PATH']}"}
RUN = [*SRCID, "run", "study.yaml", "--slurm", "--slurm-init-seconds-before-status-checks", 3]

pytestmark = pytest.mark.skipif(
    not (SLURM / "activate").is_file(),
    reason="no Slurm is up: run workflow/scripts/one_node_slurm.sh start",
)


def submitted_from(folder, field=r"ProcCnt=(\d+)"):
    """Slurm's own record of these jobs: the cores that each had, or another field."""
    lines = (SLURM / "jobs.log").read_text().splitlines()
    return [int(re.findall(field, x)[0]) for x in lines if f"WorkDir={folder} " in x]


def test_a_sweep_with_an_mpi_job(tmp_path, serial_maps):
    case = {**SMALL_BODY, "methods": ["I", "III"], "sweep": {"noise.level": [0.01, 0.02, 0.05]}}
    study = write_study(tmp_path / "study.yaml", {"one": case}, output="out é #1")
    out, expected = tmp_path / "out é #1", serial_maps(study)
    process = start(
        [*RUN, "--set-resources", "forward:tasks=2", "--until", "tables"], tmp_path, **USE
    )
    wait_for(lambda: list(out.glob(".plan-*")), process)
    study.write_text("cases: [")  # so the jobs can only be reading the saved plan
    finish(process)

    assert_same_maps(maps_in(out), expected, 1e-6)
    (log,) = out.glob("logs/forward/*")
    assert log.read_text().count("on each of 2 MPI ranks") == 2
    # mesh, synthesize, project, the six inversions as one, and tables; then forward.
    assert sorted(submitted_from(tmp_path)) == [1, 1, 1, 1, 1, 2]


def test_a_large_sweep_makes_few_submissions(tmp_path):
    sweep = {"pde.epsilon": list(range(1, 116))}
    case = {**SMALL_BODY, "methods": ["I", "II", "III", "tikhonov"], "sweep": sweep}
    write_study(tmp_path / "study.yaml", {"one": case})
    output = run([*RUN, "-n"], tmp_path, **USE)
    assert sum(jobs_in(output).values()) > 800
    assert 0 < len(re.findall(r"Group job |^rule ", output, re.MULTILINE)) < 40


def test_a_path_that_the_cluster_would_expand_is_refused(tmp_path):
    write_study(tmp_path / "study.yaml", {"one": matrix_case(tmp_path)}, output="$(touch hit)")
    assert "cannot send the path" in run(RUN, tmp_path, status=2, **USE)
    assert not submitted_from(tmp_path)


def test_a_failure_in_a_group_does_not_stop_the_other_cases(tmp_path, command):
    case = matrix_case(tmp_path)
    study = write_study(tmp_path / "study.yaml", {"spoiled": case})
    (operator,) = command("project", study, "--out", tmp_path / "out").out.splitlines()
    write_study(study, {"spoiled": case, "sound": {**case, "rank_tolerance": 1e-5}}, output="out")
    command("project", study, "--out", tmp_path / "out")
    Path(operator).write_text("not HDF5")
    output = run([*RUN, "--retries", 1], tmp_path, status=1, **USE)

    assert "invert failed for spoiled" in output and "damaged" in output
    assert {key[0] for key in maps_in(tmp_path / "out")} == {"sound"}
    first, second = submitted_from(tmp_path, r"mem=(\d+)M")
    assert second == pytest.approx(1.5 * first, rel=0.01)
