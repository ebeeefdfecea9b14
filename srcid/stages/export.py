"""Write the maps for ParaView."""

from pathlib import Path

from srcid.files.formats.manifest import load_manifest
from srcid.job import Job
from srcid.report.paraview import export_maps


def run(job: Job) -> None:
    folder = Path(job.folder)
    export_maps(folder, load_manifest(folder))
