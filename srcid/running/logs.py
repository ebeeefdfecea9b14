"""The last line of a job's log, which says how the job ended or how far it has got."""

import os
from pathlib import Path

from srcid.job import Job

FAILED = "failed: "  # then the cause
DONE = "done: "  # then the time and memory that it took


def last_line(log: Path) -> str:
    try:
        with log.open("rb") as file:
            file.seek(max(0, os.fstat(file.fileno()).st_size - 2000))
            lines = file.read().decode(errors="replace").splitlines()
    except OSError:
        return ""
    return next((line for line in reversed(lines) if line.strip("- ")), "")


def stopped_short(job: Job) -> bool:
    """It has begun at some time, and did not reach its end."""
    return job.log.is_file() and not job.done and DONE not in job.log.read_text(errors="replace")
