"""A job's log. It exists once the job has begun, and its last line says how the job ended."""

import os
import re
import shutil
import traceback
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from srcid.errors import InputError, RunError, cause_of
from srcid.stages.job import Job
from srcid.store.names import KEY

FAILED = "failed: "  # then the cause
DONE = "done: "  # then the time and memory that it took
_SLURM_ERROR = re.compile(r"(?:\[.*?\] error|(?:srun|slurmstepd)\S*: (?:error|fatal)): .*")
_AFTERMATH = re.compile(r"Exited with exit code|STEP \S+ ON \S+ CANCELLED AT \S+ \*")  # no cause


def open_log(job: Job) -> IO[str]:
    job.log.parent.mkdir(parents=True, exist_ok=True)
    job.log.unlink(missing_ok=True)  # a job that outlived a killed run may still write to that one
    return job.log.open("a", encoding="utf-8", errors="replace")


def write_line(log: IO[str], text: str) -> None:
    """Unbuffered, so that a full disk raises no second error when the log is closed."""
    with suppress(OSError):
        os.write(log.fileno(), f"{text}\n".encode(errors="replace"))


def write_failure(log: IO[str], error: Exception) -> None:
    if not isinstance(error, InputError | RunError):
        write_line(log, "".join(traceback.format_exception(error)))
    elif error.__cause__:  # in a plugin
        write_line(log, "".join(traceback.format_exception(error.__cause__)))
    write_line(log, FAILED + cause_of(error))


def last_line(log: Path) -> str:
    return next((line for line in reversed(_tail(log, 2000)) if line.strip("- ")), "")


def slurm_errors(log: Path) -> str:
    """The first few that Slurm has written there."""
    lines = filter(_SLURM_ERROR.match, _tail(log, 1_000_000))
    telling = dict.fromkeys(line.strip() for line in lines if not _AFTERMATH.search(line))
    return "; ".join(list(telling)[:3])


def _tail(log: Path, size: int) -> list[str]:
    try:
        with log.open("rb") as file:
            file.seek(max(0, os.fstat(file.fileno()).st_size - size))
            return file.read().decode(errors="replace").splitlines()
    except OSError:
        return []


def stopped_short(job: Job) -> bool:
    """It has begun, and did not reach its end: it has failed, was killed, or is still running."""
    return job.log.is_file() and not job.done and not last_line(job.log).startswith(DONE)


def stated_cause(log: Path) -> str:
    """Nothing if the job was killed, or never got to run."""
    lines = log.read_text(errors="replace").splitlines()
    return next((line.removeprefix(FAILED) for line in lines if line.startswith(FAILED)), "")


def cause_in(log: Path) -> str:
    if cause := stated_cause(log) or full_disk(log.parent):
        return cause
    last = f" Its last line: {line}" if (line := last_line(log)) else ""
    return f"it stopped with no message: killed, or out of memory or time.{last}"


def full_disk(folder: Path) -> str:
    """The cause of a failure that could not be logged either, or nothing."""
    is_full = shutil.disk_usage(folder).free < 1e6
    return cause_of(OSError("No space left on device")) if is_full else ""


def failed_logs(folder: Path) -> Iterator[Path]:
    """Of all the jobs in a results folder, those whose log gives a cause of failure."""
    logs = folder.glob(f"logs/*/{KEY}.log")
    return (log for log in logs if FAILED in log.read_text(errors="replace"))
