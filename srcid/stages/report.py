"""Write report.html."""

from pathlib import Path

from srcid.files.formats.manifest import load_manifest
from srcid.job import Job
from srcid.report.page import write_page


def run(job: Job) -> None:
    folder = Path(job.folder)
    write_page(folder, load_manifest(folder))
