"""Build or read the state mesh, and store it as arrays."""

from dataclasses import dataclass
from pathlib import Path

from srcid.common.values import Corners
from srcid.geometry.bodies.kinds import AnyBody
from srcid.geometry.bodies.mesher import require_gmsh
from srcid.geometry.grid import cut_box
from srcid.geometry.refine import refine
from srcid.readers.user_file import UserFile
from srcid.stages.cost import MB, NUMPY_MB, OPENING, Cost, Sizes
from srcid.stages.job import Job, Stage
from srcid.store.mesh import save_mesh


@dataclass(frozen=True, kw_only=True)
class MeshStage(Stage):
    folder = "meshes"

    mesh: UserFile | None = None
    scale: float | None = None
    body: AnyBody | None = None  # or a shape for the mesher
    refine: int | None = None  # how many times, for either
    # Or else a built-in box.
    size: list[float] | None = None
    state: list[int] | None = None
    remove: list[Corners] | None = None

    def cost(self, sizes: Sizes) -> Cost:
        memory = NUMPY_MB + sizes.cells * (400 if sizes.from_file else 170) / MB
        seconds = OPENING + sizes.cells * 1e-6
        if self.body:  # Gmsh's process
            made = sizes.cells / 2 ** (sizes.dim * (self.refine or 0))
            memory += 100 + made * {2: 700, 3: 100}[sizes.dim] / MB
            seconds += 0.5 + made * {2: 4e-5, 3: 2e-5}[sizes.dim]
        reduce = sizes.coarsen or "Coarsen grid.state or the mesh."
        return Cost(memory, seconds, sizes.cells * 22 / MB, reduce)

    def check_tools(self) -> None:
        if self.body:
            require_gmsh()

    def run(self, job: Job) -> None:
        if self.mesh:
            from srcid.readers.meshes.read import read_mesh  # meshio is slow to import

            mesh = read_mesh(Path(self.mesh.path))[0].scaled(self.scale or 1)
        elif self.body:
            mesh = self.body.mesh()
        else:
            assert self.size and self.state
            mesh = cut_box(self.size, self.state, self.remove or [])[0].mesh()
        for _ in range(self.refine or 0):
            mesh = self.body.refined(mesh) if self.body else refine(mesh)
        save_mesh(job.output, mesh, job.origin)
