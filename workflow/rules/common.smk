# The study is checked and planned here, before any job starts. Each rule then gets its own job
# from the plan. A job's `key` is a hash of all that its result depends on, code included.
import os
import runpy
import shlex
import sys
from pathlib import Path

LAUNCHER = Path(str(workflow.current_basedir)).parent / "scripts" / "launch.py"
runpy.run_path(str(LAUNCHER))["import_own_srcid"]()

from srcid.running.resources import TURN
from srcid.running.scheduling import Schedule

schedule = Schedule(workflow, config)
needs = schedule.resources
result = schedule.path

ENVIRONMENT = str(LAUNCHER.parents[2] / "envs" / "srcid.yaml")
os.environ.setdefault("CONDARC", str(Path(ENVIRONMENT).with_name("condarc")))

STAGE = "{params.launch} --threads {threads} >{log:q} 2>&1 <<<{params.job:q}"
STAGE_ON_RANKS = "{params.launch} {params.ranks} >{log:q} 2>&1 <<<{params.job:q}"


wildcard_constraints:
    key="[0-9a-f]{16}",


def inputs_of(stage):
    return lambda wildcards: schedule.inputs(stage, wildcards)


def outputs_of(stage):
    return schedule.paths(schedule.job(stage).outputs)


def launch_command(wildcards):
    return shlex.join(["python" if schedule.under_conda else sys.executable, str(LAUNCHER)])


def rank_flags(wildcards, resources):
    return shlex.join(["--tasks", str(resources.tasks), "--mpi", resources.get("mpi", "mpiexec")])


def params_of(stage):
    return {"launch": launch_command, "job": lambda wildcards: schedule.job(stage, wildcards).to_json()}


def threads_of(stage):
    return lambda wildcards: needs.threads(schedule.job(stage, wildcards))


def resources_of(stage):
    job = lambda wildcards: schedule.job(stage, wildcards)
    return {
        "mem_mb": lambda wildcards, attempt: needs.memory_mb(job(wildcards), attempt),
        "runtime": lambda wildcards, attempt: needs.minutes(job(wildcards), attempt),
        TURN: lambda wildcards: needs.turn(job(wildcards)),
    }


def launcher_of(stage):
    return lambda wildcards: needs.launcher(stage)


def group_of(stage):
    return lambda wildcards: needs.group(schedule.job(stage, wildcards))
