"""Find the points that a case reads: its sensors placed on the mesh, or boundary nodes."""

from dataclasses import dataclass
from pathlib import Path

from srcid.common.values import Corners
from srcid.geometry.observation import observe_boundary
from srcid.geometry.round import Round
from srcid.geometry.search import Locator
from srcid.geometry.sensors import place_sensors
from srcid.readers.points import read_points
from srcid.readers.user_file import UserFile
from srcid.stages.cost import MB, NUMPY_MB, OPENING, Cost, Sizes
from srcid.stages.job import Job, Stage
from srcid.store.mesh import load_mesh
from srcid.store.sensors import save_sensors


@dataclass(frozen=True, kw_only=True)
class SensorsStage(Stage):
    folder = "sensors"

    mesh: Path
    body: Round | None = None  # the true shape, if the mesher made the mesh
    sensors: UserFile | None = None
    scale: float | None = None  # of their coordinates
    within: list[Corners] | None = None  # without sensors: the part of the boundary
    tags: list[str] | None = None

    def cost(self, sizes: Sizes) -> Cost:
        memory = NUMPY_MB + 20 + sizes.cells * (190 if self.sensors else 60) / MB
        seconds = OPENING + sizes.cells * (8e-7 if self.sensors else 2e-7)
        reduce = sizes.coarsen or "Coarsen grid.state or the mesh."
        return Cost(memory, seconds, sizes.sensors * 50 / MB, reduce)

    def run(self, job: Job) -> None:
        mesh = load_mesh(job.folder / self.mesh)
        if self.sensors:
            table = read_points(Path(self.sensors.path), named=True)
            seen = place_sensors(
                Locator(mesh), table.names, table.coordinates, self.scale, self.body
            )
            save_sensors(job.output, seen, table.unplaced, job.origin)
        else:
            save_sensors(job.output, observe_boundary(mesh, self.within, self.tags), [], job.origin)
