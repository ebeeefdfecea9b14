"""Draw the figures, as PNG and PDF."""

from pathlib import Path

from srcid.files.formats.manifest import load_manifest
from srcid.job import Job
from srcid.report.figures.draw import draw_figures


def run(job: Job) -> None:
    folder = Path(job.folder)
    draw_figures(folder, load_manifest(folder), job.cost.threads)
