"""What the stages that solve the PDE share."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from srcid.geometry.equation import Pde
from srcid.geometry.mesh import Mesh
from srcid.pde.conductor import Conductor
from srcid.pde.options import SolverSetting, affords_quadratic
from srcid.readers.plugins import load_plugins
from srcid.readers.user_file import UserFile
from srcid.stages.job import Stage

if TYPE_CHECKING:
    from srcid.pde.problem import Problem


@dataclass(frozen=True, kw_only=True)
class SolvingStage(Stage):
    solves_pde = on_ranks = True

    mesh: Path
    pde: Pde
    solver: SolverSetting
    plugins: list[UserFile] | None = None  # with the equation, if it is a plugin's
    in_process: str | None = None  # random, so that a function of this process is always run anew

    def background_degree(self, mesh: Mesh, least: int) -> int:
        """An ambient value can dwarf the sources, so its potentials get degree 2 where they can."""
        affordable = affords_quadratic(mesh.dim, len(mesh.nodes), len(mesh.cells), 1)
        return 2 if affordable and self.pde.degree == "auto" else least

    def problem(self, body: Conductor, scratch: Path) -> "Problem":
        from srcid.pde.problem import Problem

        plugins = load_plugins(self.plugins or [], bool(self.in_process))
        return Problem(body, self.solver, plugins, scratch, 2 if self.pde.degree == 2 else 1)
