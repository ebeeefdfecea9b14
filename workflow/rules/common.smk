# The study is checked and planned here, before any job starts. Each rule then gets its own job
# from the plan. A job's `key` is a hash of all that its result depends on, code included.
import runpy
import shlex
import sys
from pathlib import Path

LAUNCHER = Path(str(workflow.current_basedir)).parent / "scripts" / "launch.py"
runpy.run_path(str(LAUNCHER))["import_own_srcid"]()

from srcid.running.scheduling import Schedule

schedule = Schedule(workflow, config)
OUT = schedule.folder
LAUNCH = shlex.join(["python" if schedule.under_conda else sys.executable, str(LAUNCHER)])


wildcard_constraints:
    key="[0-9a-f]{16}",


def inputs_of(stage):
    return lambda wildcards: schedule.paths(schedule.job(stage, wildcards).inputs.values())


def outputs_of(stage):
    return schedule.paths(schedule.job(stage).outputs)


def job_of(stage):
    return lambda wildcards: schedule.job(stage, wildcards).to_json()


def threads_of(stage):
    return lambda wildcards: schedule.job(stage, wildcards).cost.threads


def memory_of(stage):
    return lambda wildcards, attempt: schedule.memory_mb(schedule.job(stage, wildcards), attempt)


def minutes_of(stage):
    return lambda wildcards, attempt: schedule.minutes(schedule.job(stage, wildcards), attempt)


def group_of(stage):
    return lambda wildcards: schedule.group(schedule.job(stage, wildcards))
