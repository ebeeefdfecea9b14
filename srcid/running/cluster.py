"""What passes between the Snakemake that submits jobs and the ones that run them on the nodes."""

import json
import os
import subprocess
import uuid
from pathlib import Path

from srcid.errors import InputError, RunError
from srcid.locations import WORKFLOW
from srcid.stages.job import Job
from srcid.store.atomic import write_json
from srcid.store.names import HEX
from srcid.study.plan import Plan

# The file of the plan. Jobs inherit this, and need not read the user's files, which may be large
# or may have been edited since.
PLANNED = "SRCID_PLANNED"
_EXPANDED = "$`'\"\\"


def check_paths(plan: Plan) -> None:
    """Snakemake's executors put these paths in shell commands without quoting them fully."""
    for path in (plan.folder.absolute(), Path.cwd(), WORKFLOW):
        if found := [character for character in _EXPANDED if character in str(path)]:
            raise InputError(
                f"Snakemake cannot send the path {path} to a cluster, since it has the character "
                f"{found[0]}. Use a folder with none of {' '.join(_EXPANDED)} in its path."
            )


def reasons_to_wait(name: str) -> list[str]:
    """Slurm's, for the pending jobs of this name. One that needs a dead node waits for it."""
    command = ["squeue", "--noheader", "--states=PENDING", "--format=%r", f"--name={name}"]
    asked = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    return sorted(set(asked.stdout.splitlines()) - {"None"})


def cancel(name: str) -> None:
    """Snakemake cancels none of its jobs if Ctrl-C comes while it is asking after them."""
    subprocess.run(["scancel", f"--name={name}"], capture_output=True, check=False)


def hand_down(plan: Plan) -> None:
    """Under a new name each time, so that jobs left in the queue by an earlier run do nothing."""
    for earlier in plan.folder.glob(f".plan-{HEX * 12}.json"):
        earlier.unlink()
    path = plan.folder.absolute() / f".plan-{uuid.uuid4().hex[:12]}.json"
    write_json(path, [job.plain() for job in plan.jobs])
    os.environ[PLANNED] = str(path)


def inherited_plan(is_main: bool) -> Plan | None:
    if is_main:
        os.environ.pop(PLANNED, None)  # it belongs to some other run
    if PLANNED not in os.environ:
        return None
    try:
        saved = json.loads(Path(os.environ[PLANNED]).read_bytes())
    except FileNotFoundError:
        raise RunError(
            f"this job's plan, {os.environ[PLANNED]}, is gone. Either a later run has taken over, "
            "or the results folder is not on a file system that the nodes share."
        ) from None
    return Plan([Job.from_plain(job) for job in saved])
