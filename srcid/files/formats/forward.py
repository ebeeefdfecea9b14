"""What the PDE leaves, or a user's matrix: one plain row per sensor or boundary node."""

from dataclasses import dataclass
from pathlib import Path

from srcid.arrays import Floats, Ints
from srcid.files.formats.cells import get_cells, put_cells
from srcid.files.hdf5 import Origin, get, put, reading, writing
from srcid.geometry.cells import SourceCells
from srcid.geometry.mesh import Mesh
from srcid.geometry.observation import Observation

_NUMBERS = ("singular", "precision", "model_error")


@dataclass(frozen=True, eq=False)
class Forward:
    matrix: Floats  # (sensors, source cells): the potentials of a source of unit strength
    cells: SourceCells
    observation: Observation | None = None  # None for a user's matrix, and so is `group`
    group: Ints | None = None  # the source cell of each mesh cell, or -1
    singular: bool = False
    precision: float = 0.0
    model_error: float = 0.0


def save_forward(
    path: Path, forward: Forward, origin: Origin, fields: tuple[Mesh, Floats] | None = None
) -> None:
    with writing(path, "forward", origin) as file:
        file.attrs.update({name: getattr(forward, name) for name in _NUMBERS})
        put(file, matrix=forward.matrix, group=forward.group)
        put_cells(file, forward.cells)
        if seen := forward.observation:
            put(file, sensors={"names": seen.names, "points": seen.points, "facets": seen.facets})
        if fields:
            put(file, nodes=fields[0].nodes, cells=fields[0].cells, fields=fields[1])


def load_forward(path: Path) -> Forward:
    with reading(path, "forward") as file:
        sensors = get(file, "sensors")
        return Forward(
            file["matrix"][:],
            get_cells(file),
            sensors and Observation(**sensors),
            get(file, "group"),
            *(file.attrs[name].item() for name in _NUMBERS),
        )


def has_fields(path: Path) -> bool:
    if not path.is_file():
        return False
    with reading(path, "forward") as file:
        return "fields" in file


def load_fields(path: Path) -> tuple[Mesh, Ints, Floats]:
    """The bare mesh, each cell's source cell, and the adjoint fields."""
    with reading(path, "forward") as file:
        return Mesh(file["nodes"][:], file["cells"][:]), file["group"][:], file["fields"][:]
