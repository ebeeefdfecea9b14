"""Through a real Slurm: the one that workflow/scripts/local_slurm.sh starts, and no other.

A submission starts Snakemake twice, so each run here is made to show as much as it can.
"""

import json
import os
import re
import shutil
import signal
import sys
from math import ceil
from pathlib import Path
from typing import NamedTuple

import pytest
import yaml
from commands import (
    ROOT,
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
from manual import blocks

import srcid
from srcid.running.executor import execute
from srcid.running.failures import failures_of
from srcid.study.plan import make_plan
from srcid.study.study import read_study


def using(slurm):
    return {"SLURM_CONF": str(slurm / "slurm.conf"), "PATH": f"{slurm}/bin:{os.environ['PATH']}"}


SLURM = Path(os.environ.get("SRCID_TEST_SLURM", f"/tmp/srcid-slurm-{os.getuid()}"))
USE = using(SLURM)
SCRIPT = ROOT / "workflow/scripts/local_slurm.sh"
WHY_ONE_NODE = (SLURM / "one-node").read_text().strip() if (SLURM / "one-node").exists() else ""
NODES = 1 if WHY_ONE_NODE else 2
RUN = [*SRCID, "run", "study.yaml", "--slurm", "--seconds-between-status-checks", 1]
RUN += ["--slurm-init-seconds-before-status-checks", 1]
HELD = """
import socket, time
from pathlib import Path

@srcid.method("held")
def held(operator, b, alpha):
    hold = Path(__file__).with_name("hold")
    if hold.is_dir():
        (hold / socket.gethostname()).touch()
    while hold.is_dir():
        time.sleep(0.1)
    return depth(operator, b, alpha, power=0.5)
"""

pytestmark = pytest.mark.skipif(
    not (SLURM / "activate").is_file(),
    reason="no Slurm is up: run workflow/scripts/local_slurm.sh start",
)
two_nodes = pytest.mark.skipif(NODES == 1, reason=f"Slurm has one node: {WHY_ONE_NODE}")


def submitted_from(folder, slurm=SLURM):
    """Slurm's own record of these jobs, as they ended."""
    lines = (slurm / "jobs.log").read_text().splitlines()
    return [fields_of(line) for line in lines if f"WorkDir={folder} " in line]


def fields_of(record):
    return dict(re.findall(r"([\w:]+)=([^\s,]*)", record))


def estimates(study, ranks=1):
    """By rule: the memory of its largest job's largest rank."""
    jobs = make_plan(read_study(study)).jobs
    by_size = sorted(jobs, key=lambda job: job.cost.rank_mb(ranks))
    return {job.rule: job.cost.rank_mb(ranks) for job in by_size}


class Sweep(NamedTuple):
    study: Path
    out: Path
    submitted: list
    before_the_crash: dict


@pytest.fixture(scope="module")
def slurm_to_crash(tmp_path_factory):
    """A second one, since the first may have other users. Its namespaces keep the ports apart."""
    if NODES == 1:
        yield SLURM
        return
    folder = tmp_path_factory.mktemp("slurm")
    run([SCRIPT, "start", folder], folder)
    yield folder
    run([SCRIPT, "stop", folder], folder)


@pytest.fixture(scope="module")
def sweep(tmp_path_factory, slurm_to_crash):
    """One run, with a rank of `forward` on each node. The second dies during its inversions."""
    folder = tmp_path_factory.mktemp("sweep") / "5%j 100%"
    hold, out = folder / "hold", folder / "out é #1"
    hold.mkdir(parents=True)
    (folder / "mine.py").write_text(blocks("docs/plugins.md", "python")[0] + HELD)
    (folder / "forms.py").write_text(blocks("docs/equations.md", "python")[0])
    case = {**SMALL_BODY, "methods": ["I", "depth", "held"], "sweep": {"noise.level": [0.01, 0.05]}}
    case["pde"], plugins = {"equation": {"drift": {"speed": 2}}}, ["mine.py", "forms.py"]
    study = write_study(folder / "study.yaml", {"one": case}, output=out.name, plugins=plugins)
    assert execute(make_plan(read_study(study, str(out))).through("synthesize"), cores=1) is None
    flags = ["--set-resources", "forward:tasks=2", f"forward:tasks_per_node={2 // NODES}"]
    flags += ["--group-components", "invert=3", "--until", "tables"]
    process = start([*RUN, *flags], folder, **using(slurm_to_crash))
    try:
        wait_for(lambda: list(out.glob(".plan-*")), process)
        kept = study.rename(folder / "kept.yaml")
        study.write_text("cases: [")  # so the jobs can only be reading the saved plan
        wait_for(lambda: len(list(hold.iterdir())) == NODES, process)
        finished = results_in(out)
        if NODES == 2:
            run([SCRIPT, "crash", slurm_to_crash], folder)
        shutil.rmtree(hold)
        finish(process)
    finally:
        process.kill()
        shutil.rmtree(hold, ignore_errors=True)
    return Sweep(kept, out, submitted_from(folder, slurm_to_crash), finished)


def test_a_sweep_with_an_mpi_job_gives_the_serial_maps(sweep, serial_maps):
    assert_same_maps(maps_in(sweep.out), serial_maps(sweep.study), 1e-6)
    (log,) = sweep.out.glob("logs/forward/*")
    assert log.read_text().count("on each of 2 MPI ranks") == 2
    # forward; then project, the six inversions as two, score and tables.
    completed = [job for job in sweep.submitted if job["JobState"] == "COMPLETED"]
    assert [job["ProcCnt"] for job in completed] == ["2", "1", "1", "1", "1", "1"]
    assert all(row["largest_error"] > 0 for row in srcid.load_results(sweep.out).summary)


@two_nodes
def test_the_ranks_span_the_nodes_and_each_node_is_asked_for_its_own_rank(sweep):
    forward = sweep.submitted[0]
    assert forward["NodeList"] == "node[1-2]"
    assert forward["mem"] == f"{2 * ceil(estimates(sweep.study, 2)['forward'] + 400)}M"


@two_nodes
def test_a_node_that_dies_costs_only_the_job_that_it_was_running(sweep):
    ended = [(job["NodeList"], job["JobState"]) for job in sweep.submitted[2:]]
    assert sorted(ended) == [("node1", "COMPLETED")] * 4 + [("node2", "NODE_FAIL")]
    # Each batch had made the two inversions that come before its held one.
    assert sum(path.parts[0] == "inversions" for path in sweep.before_the_crash) == 4
    assert sweep.before_the_crash.items() < results_in(sweep.out).items()


@two_nodes
def test_the_revived_node_has_its_own_name_and_temporary_folder(sweep, slurm_to_crash):
    run([SCRIPT, "revive", slurm_to_crash], sweep.out)
    look = 'cd "$TMPDIR" && touch "mark-$(hostname)" && echo mark-*'
    for node in ("node1", "node2"):
        command = ["srun", "--quiet", "--nodelist", node, "sh", "-c", look]
        assert run(command, slurm_to_crash, **using(slurm_to_crash)) == f"mark-{node}\n"


def test_what_slurm_is_asked_for_under_a_sites_profile(tmp_path, command):
    """The jobs are held in the queue, where Slurm tells of them, until Ctrl-C."""
    cases = {"body": SMALL_BODY, "ring": matrix_case(tmp_path)}
    study = write_study(tmp_path / "study.yaml", cases, output="out")
    assert command("sensors", study, "--out", tmp_path / "out").status == 0
    own = {"forward": {"nodes": NODES, "tasks_per_node": 2}, "matrix": {"mem_mb": 1234}}
    site = {"mem_mb_per_cpu": 3000, "slurm_extra": "'--hold'"}
    (tmp_path / "site").mkdir()
    profile = {"default-resources": site, "set-resources": own}
    (tmp_path / "site/config.yaml").write_text(yaml.safe_dump(profile))
    process = start([*RUN, "--profile", "site"], tmp_path, as_in_a_terminal=True, **USE)

    def queued():
        lines = run(["scontrol", "show", "jobs", "--oneliner"], tmp_path, **USE).splitlines()
        jobs = [fields_of(line) for line in lines if f"WorkDir={tmp_path} " in line]
        return {job["Comment"].split("_")[1]: job for job in jobs}

    try:
        assert any("waiting in the queue: JobHeldUser" in line for line in process.stdout)
        wait_for(lambda: {"forward", "synthesize", "matrix"} <= queued().keys(), process)
        asked = queued()
    finally:
        os.killpg(process.pid, signal.SIGINT)
    finish(process, status=1)

    forward, each = asked["forward"], estimates(study, 2 * NODES)["forward"]
    assert (forward["NumNodes"], forward["NumTasks"]) == (f"{NODES}-{NODES}", str(2 * NODES))
    assert forward["NtasksPerN:B:S:C"].startswith("2:")
    assert forward["MinMemoryCPU"] == f"{ceil(each + 400 / 2)}M"
    assert asked["synthesize"]["MinMemoryCPU"] == f"{ceil(estimates(study)['synthesize'] + 400)}M"
    assert asked["matrix"]["MinMemoryNode"] == "1234M"
    assert {job["JobState"] for job in queued().values()} == {"CANCELLED"}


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
    flags = ["--retries", 1, "--default-resources", "mem_mb_per_cpu=3000"]
    output = run([*RUN, *flags], tmp_path, status=1, **USE)

    assert "invert failed for spoiled" in output and "damaged" in output
    assert {key[0] for key in maps_in(tmp_path / "out")} == {"sound"}
    first, second = (int(job["mem"].removesuffix("M")) for job in submitted_from(tmp_path))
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
    cause = f"synthesize failed for lost: it stopped with no message.*JOB {ours} ON .* CANCELLED"
    assert re.search(cause, finish(process, status=1))
    assert len(list(tmp_path.glob("out/synthetic/*.h5"))) == 1


def test_an_srun_that_fails_before_the_job_begins_is_quoted(tmp_path, command):
    """The plugin gives the resource `gpus` to srun, and not to sbatch."""
    study = write_study(tmp_path / "study.yaml", {"ring": matrix_case(tmp_path)}, output="out")
    command("invert", study, "--out", tmp_path / "out")
    flags = ["--retries", 0, "--set-resources", "tables:gpus=1"]
    cause, log = run([*RUN, *flags], tmp_path, status=1, **USE).splitlines()[-2:]
    assert re.match("srcid: tables did not finish.*srun: error: .*Invalid generic resource", cause)
    assert "Invalid generic resource" in (tmp_path / log.partition("log is ")[2]).read_text()


def test_an_srun_that_cannot_start_the_ranks_is_quoted(tmp_path, command):
    """By the process that the rule would start."""
    study = write_study(tmp_path / "study.yaml", {"one": SMALL_BODY})
    command("sensors", study, "--out", tmp_path / "out")
    (job,) = make_plan(read_study(study, str(tmp_path / "out")))["forward"]
    batch = json.dumps({"jobs": [job.plain()], "stamp": None, "tries": 1, "awaited": False})
    launch = [sys.executable, ROOT / "workflow/scripts/launch.py", "--tasks", 2]
    launch += ["--mpi", "srun --mpi=absent"]
    run(["bash", "-c", '"$@" <<<"$0"', batch, *launch], tmp_path, status=1, **USE)
    (failure,) = failures_of([job])
    assert re.match("the MPI launcher .* srun: error: .*absent", failure.cause)
