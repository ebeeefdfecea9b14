"""The points that a case reads, which `forward` and `synthesize` must agree on."""

from srcid.files.inputs import user_points
from srcid.geometry.observation import Observation
from srcid.geometry.search import Locator
from srcid.geometry.sensors import observe
from srcid.job import Job
from srcid.stages.user_files import user_file


def observed(job: Job, state: Locator) -> Observation:
    table = user_points(user_file(job, "sensors"), True) if "sensors" in job.files else None
    sensors = (table.names, table.coordinates) if table else None
    return observe(state, job.settings["observe"], sensors)
