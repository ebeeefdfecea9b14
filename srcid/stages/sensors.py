"""Find the points that a case reads: its sensors placed on the mesh, or boundary nodes."""

from dataclasses import dataclass, replace
from pathlib import Path

from srcid.common.columns import Columns
from srcid.common.values import Corners
from srcid.geometry.bodies.kinds import AnyBody
from srcid.geometry.grid import BoxDomain
from srcid.geometry.mesh import Mesh
from srcid.geometry.observation import observe_boundary, spread_sensors
from srcid.geometry.search import Locator
from srcid.geometry.sensors import place_sensors
from srcid.readers.tables.points import read_points
from srcid.readers.user_file import UserFile
from srcid.stages.cost import MB, NUMPY_MB, OPENING, Cost, Sizes, of_tables
from srcid.stages.job import Job, Stage
from srcid.store.mesh import load_mesh
from srcid.store.sensors import save_sensors


@dataclass(frozen=True, kw_only=True)
class SensorsStage(Stage):
    folder = "sensors"

    mesh: Path
    body: AnyBody | None = None  # the true shape, if the mesher made the mesh
    sensors: UserFile | None = None
    columns: Columns | None = None
    scale: float | None = None  # of their coordinates
    within: list[Corners] | None = None  # without sensors: the part of the boundary
    tags: list[str] | None = None
    count: int | None = None  # of sensors to spread over that part
    box: BoxDomain | None = None  # on which that is done, if the domain is one

    def cost(self, sizes: Sizes) -> Cost:
        memory = NUMPY_MB + 20 + (sizes.search_mb if self.sensors else 60 * sizes.cells / MB)
        memory += of_tables(self.sensors)
        seconds = OPENING + sizes.cells * (4e-7 if self.sensors else 2e-7)
        reduce = sizes.coarsen or "Coarsen grid.state or the mesh."
        return Cost(memory, seconds, sizes.sensors * 50 / MB, reduce)

    def run(self, job: Job) -> None:
        mesh = load_mesh(job.folder / self.mesh)
        locator, unplaced = Locator(mesh), []
        if self.sensors:
            path, on_ground = Path(self.sensors.path), bool(mesh.survey)
            table = read_points(path, named=True, on_ground=on_ground, given=self.columns)
            seen = place_sensors(locator, table.names, table.coordinates, self.scale, self.body)
            unplaced = table.unplaced
        elif self.count:
            seen = spread_sensors(
                observe_boundary(self._outline(mesh), self.within, self.tags), self.count
            )
            seen = replace(seen, points=locator.on_surface(seen.points)[0])
        else:
            seen = observe_boundary(mesh, self.within, self.tags)
        save_sensors(job.output, seen, unplaced, job.origin)

    def _outline(self, mesh: Mesh) -> Mesh:
        """If it can be, one that all of a body's meshes share, so they get the same sensors."""
        if self.body and not self.within:
            return self.body.sketch()
        return self.box.grid().coarsest().mesh() if self.box and not self.within else mesh
