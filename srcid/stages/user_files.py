"""A job's hold on the user's files."""

from pathlib import Path

from srcid.errors import InputError
from srcid.files.hashes import content_hash
from srcid.files.inputs import Input
from srcid.job import Job


def user_file(job: Job, role: str) -> Input:
    """Results are named by the file's content at planning, so it must still have that content."""
    file = Input(*job.files[role])
    if content_hash(role, Path(file.path)) != file.sha256:
        raise InputError(f"{file.path} changed after the run began. Run the same command again.")
    return file
