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
from manual import blocks

import srcid
from srcid.study.plan import make_plan
from srcid.study.study import read_study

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
    case = {**SMALL_BODY, "methods": ["I", "depth"], "sweep": {"noise.level": [0.01, 0.02, 0.05]}}
    (tmp_path / "mine.py").write_text(blocks("docs/plugins.md", "python")[0])
    study = write_study(
        tmp_path / "study.yaml", {"one": case}, output="out é #1", plugins="mine.py"
    )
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
    # mesh, sensors, synthesize, project, the six inversions as one, score and tables; then forward.
    assert sorted(submitted_from(tmp_path)) == [1, 1, 1, 1, 1, 1, 1, 2]
    assert all(row["largest_error"] > 0 for row in srcid.load_results(out).summary)


def test_a_large_sweep_makes_few_submissions(tmp_path):
    sweep = {"pde.epsilon": list(range(1, 116))}
    case = {**SMALL_BODY, "methods": ["I", "II", "III", "tikhonov"], "sweep": sweep}
    write_study(tmp_path / "study.yaml", {"one": case})
    output = run([*RUN, "-n"], tmp_path, **USE)
    assert len(make_plan(read_study(tmp_path / "study.yaml", str(tmp_path / "out"))).jobs) > 800
    assert 0 < sum(jobs_in(output).values()) < 20


def test_a_path_that_the_cluster_would_expand_is_refused(tmp_path):
    write_study(tmp_path / "study.yaml", {"one": matrix_case(tmp_path)}, output="$(touch hit)")
    assert "cannot send the path" in run(RUN, tmp_path, status=2, **USE)
    assert not submitted_from(tmp_path)


def test_a_failure_in_a_batch_does_not_stop_the_other_cases(tmp_path, command):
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


def test_a_cancelled_batch_holds_up_no_other_case(tmp_path, command):
    """With no retries, a spare attempt runs what was left."""
    slow = {**SMALL_BODY, "grid": {"source": 4, "state": 8, "data": 320}}
    study = write_study(tmp_path / "study.yaml", {"lost": slow, "sound": SMALL_BODY}, output="out")
    command("project", study, "--out", tmp_path / "out")
    process = start([*RUN, "--retries", 0, "--until", "synthesize"], tmp_path, **USE)
    wait_for(lambda: list(tmp_path.glob("out/logs/synthesize/*")), process)
    queue = run(["squeue", "--noheader", "--format=%i %Z"], tmp_path, **USE).splitlines()
    (ours,) = [line.split()[0] for line in queue if line.endswith(str(tmp_path))]
    run(["scancel", ours], tmp_path, **USE)
    assert "synthesize failed for lost: it stopped with no message" in finish(process, status=1)
    assert len(list(tmp_path.glob("out/synthetic/*.h5"))) == 1
