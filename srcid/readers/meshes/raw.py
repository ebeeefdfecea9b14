"""What the reader of each mesh format hands on, and what those readers share."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

from srcid.readers.text import decoded, fault

TagNames: TypeAlias = dict[tuple[int, int], str]  # by dimension and tag
Groups: TypeAlias = dict[tuple[int, int], list[int]]  # physical tags, by dimension and entity

SIMPLICES = "Mesh with triangles or tetrahedra."
FORMATS = "Save the mesh as Gmsh (.msh), VTU, VTK or XDMF."
AXISYMMETRIC = (
    "axisymmetric elements ({}) are not read, because srcid would solve them as plane ones. "
    "Revolve the mesh into a 3D one, or use plane elements if the body is a slab."
)

# Why an array is no coefficient. Each goes on from "the mesh's array 'name'".
ON_NODES = (
    "has its values at the nodes, and a coefficient needs one for each cell. Save it as cell data "
    "(in ParaView, with Point Data to Cell Data)."
)
TEXT = "holds text, not numbers. Save one number for each cell."


@dataclass(frozen=True, eq=False)
class RawMesh:
    mesh: Any  # meshio's; a cell array is NaN where the file gives no value
    names: TagNames = field(default_factory=dict)
    groups: Groups | None = None
    notes: list[str] = field(default_factory=list)
    unusable: dict[str, str] = field(default_factory=dict)  # arrays that `mesh` lacks, and why
    components: dict[str, list[str]] = field(default_factory=dict)  # their names, by cell array


def refuse_forms(path: Path, data: bytes, forms: dict[bytes, str]) -> None:
    """Refuse a file that matches a pattern. A message may quote the pattern's group as {}."""
    for pattern, message in forms.items():
        if found := re.search(pattern, data):
            raise fault(path, message.format(*map(decoded, found.groups())))


def parsed(data: bytes, file_format: str) -> Any:
    """meshio's mesh from the contents of a file. Most of its readers need a file on disk."""
    import meshio

    with TemporaryDirectory(prefix="srcid-") as folder:
        Path(folder, "mesh").write_bytes(data)
        return meshio.read(Path(folder, "mesh"), file_format)
