"""Why batches failed, by the executor and its logs. A job that never began has no log to say it."""

import re
import sys
import time
from pathlib import Path

from srcid.running.batches import Batch
from srcid.running.logs import last_line, slurm_errors, stated_cause, stopped_short, write_line

_KILLED = re.compile(r"SLURM-job .*status is: '(?:CANCELLED|TIMEOUT|OUT_OF_MEMORY|DEADLINE)'")
_PATIENCE = 5  # seconds


class BatchErrors:
    def __init__(self) -> None:
        self._errors: dict[tuple[str, str], tuple[Batch, str]] = {}  # the latest of each batch

    def note(self, batch: Batch, message: str, log: Path, cluster_log: Path | None) -> None:
        """`message` is the executor's: its cause, and then pages of detail."""
        rule = batch.jobs[0].rule
        brief = " ".join(re.split("sbatch call:|For further|Detailed", message)[0].split())
        killed = _KILLED.search(brief)
        from_slurm = _await_errors(cluster_log, bool(killed)) if cluster_log else ""
        cause = from_slurm or last_line(log) or (_clue_in(cluster_log) if cluster_log else "")
        said = " ".join(filter(None, [f"{rule} did not finish.", brief, cause]))
        if brief:
            print(said if from_slurm else f"{rule} did not finish. {brief}", file=sys.stderr)
        if brief or cause or (rule, batch.name) not in self._errors:
            if cluster_log and cluster_log.is_file():
                said += f"\n       Slurm's log is {cluster_log}"
            self._errors[rule, batch.name] = batch, said
        if from_slurm:
            _tell_killed_jobs(batch, from_slurm)
        elif killed:
            _tell_killed_jobs(batch, killed[0])

    def unexplained(self) -> list[str]:
        """Of the batches that left a job unbegun, though it had its inputs."""
        return [
            said
            for batch, said in self._errors.values()
            if any(
                job.ready and not job.log.exists() and (job.closing or not job.done)
                for job in batch.jobs
            )
        ]

    def last(self) -> list[str]:
        return [said for _, said in self._errors.values()][-1:]


def _await_errors(cluster_log: Path, was_killed: bool) -> str:
    """The controller may report a kill before the node has written its line on that to the log."""
    deadline = time.monotonic() + _PATIENCE * (was_killed and cluster_log.is_file())
    while not (errors := slurm_errors(cluster_log)) and time.monotonic() < deadline:
        time.sleep(0.1)
    return errors


def _clue_in(cluster_log: Path) -> str:
    if cluster_log.is_file():
        return last_line(cluster_log)
    return f"It left no log at {cluster_log}: can the nodes write there?"


def _tell_killed_jobs(batch: Batch, cause: str) -> None:
    """Only Slurm knows whether it was the time, the memory or a node."""
    for job in filter(stopped_short, batch.jobs):
        if not stated_cause(job.log):
            with job.log.open("a") as log:
                write_line(log, cause)
