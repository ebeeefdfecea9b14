# The study is checked and planned here, before any job starts. A rule then runs batches of its
# stage's jobs, each in one process. Its wildcard `name` is a batch's stamp, or one result's file,
# which is named by a hash of all that the result depends on, code included.
import os
import runpy
import shlex
import sys
from pathlib import Path

LAUNCHER = Path(str(workflow.current_basedir)).parent / "scripts" / "launch.py"
runpy.run_path(str(LAUNCHER))["import_own_srcid"]()

from srcid.running.imports import import_h5py_quickly

import_h5py_quickly()

from srcid.running.schedule import Schedule

schedule = Schedule(workflow, config)
result = schedule.path

ENVIRONMENT = str(LAUNCHER.parents[2] / "envs" / "srcid.yaml")
os.environ.setdefault("CONDARC", str(Path(ENVIRONMENT).with_name("condarc")))

LAUNCH = "{params.launch} --attempt {resources.srcid_attempt} >{log:q} 2>&1 <<<{params.batch:q}"
ON_THREADS = LAUNCH + " --threads {threads}"
ON_RANKS = LAUNCH + " {params.ranks}"


wildcard_constraints:
    name=r"[0-9a-f]{16}\.h5|\.batch-[0-9a-f-]+",


def inputs_of(stage):
    return lambda wildcards: schedule.inputs(stage, wildcards)


def launch_command(wildcards):
    python = "python" if schedule.snakemake.under_conda else sys.executable
    return shlex.join([python, str(LAUNCHER)])


def rank_flags_of(stage):
    def flags(wildcards, resources):
        ranks = schedule.request(stage, wildcards).ranks
        return shlex.join(["--tasks", str(ranks), "--mpi", resources.get("mpi", "mpiexec")])

    return flags


def params_of(stage):
    return {"launch": launch_command, "batch": lambda wildcards: schedule.message(stage, wildcards)}


def threads_of(stage):
    return lambda wildcards: schedule.request(stage, wildcards).threads()


def resources_of(stage):
    request = lambda wildcards: schedule.request(stage, wildcards)
    return {
        **schedule.memory(stage),
        "runtime": lambda wildcards, attempt: request(wildcards).minutes(attempt),
        "srcid_attempt": lambda wildcards, attempt: attempt,
    }


def mpi_resources_of(stage):
    """One rank, unless the user sets some of the first three for the rule."""
    launcher = lambda wildcards: schedule.request(stage, wildcards).launcher()
    return {"tasks": None, "nodes": None, "tasks_per_node": None, "mpi": launcher}
