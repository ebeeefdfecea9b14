"""Build or read the state mesh, and store it as arrays."""

from srcid.files.formats.mesh import save_mesh
from srcid.files.inputs import user_mesh
from srcid.geometry.grid import cut_box
from srcid.job import Job
from srcid.stages.user_files import user_file


def run(job: Job) -> None:
    shape = job.settings
    if job.files:
        mesh = user_mesh(user_file(job, "mesh"), shape["scale"])[0]
    else:
        mesh = cut_box(shape["size"], shape["state"], shape["remove"])[0].mesh()
    save_mesh(job.output, mesh, job.origin)
