"""Write summary.csv, sources.csv and the list of the study's files."""

from pathlib import Path

from srcid.files.atomic import write_text
from srcid.files.formats.manifest import Manifest, save_manifest
from srcid.files.names import EXPORT_INDEX, FIGURE_INDEX, REPORT
from srcid.job import Job
from srcid.report.tables import write_tables


def run(job: Job) -> None:
    folder, manifest = Path(job.folder), Manifest.from_plain(job.settings)
    # First, so that no other study can take the files below for its own.
    for stamp in job.output.parent.glob("*"):
        stamp.unlink()
    # A run may end with the tables, and the next would then take these for this study's.
    for name in (FIGURE_INDEX, EXPORT_INDEX, REPORT):
        (folder / name).unlink(missing_ok=True)
    write_tables(folder, manifest)
    save_manifest(folder, manifest)
    write_text(job.output, "")
