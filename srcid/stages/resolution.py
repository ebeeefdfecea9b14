"""Map how well a source in each cell can be seen and placed, with the first frame's sensors."""

from srcid.files.formats.operator import load_parts
from srcid.files.formats.resolution import save_resolution
from srcid.inverse.resolution import resolution
from srcid.job import Job


def run(job: Job) -> None:
    operator = load_parts(job.input("operator"))
    sd = job.settings["sd"] if operator.reading_map.sd is None else 1.0
    save_resolution(job.output, resolution(operator, sd, job.settings["level"]), job.origin)
