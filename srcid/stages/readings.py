"""Read the measured data once, and match them to the sensors."""

from srcid.files.formats.measured import save_measured
from srcid.files.inputs import user_readings
from srcid.job import Job
from srcid.stages.user_files import user_file


def run(job: Job) -> None:
    sensors = user_file(job, "sensors") if "sensors" in job.files else None
    layouts, measured, _ = user_readings(user_file(job, "data"), sensors)
    save_measured(job.output, layouts, measured, job.origin)
