"""What the reader of each mesh format hands on."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

TagNames: TypeAlias = dict[tuple[int, int], str]  # by dimension and tag
Groups: TypeAlias = dict[tuple[int, int], list[int]]  # physical tags, by dimension and entity

SIMPLICES = "Mesh with triangles or tetrahedra."
FORMATS = "Save the mesh as Gmsh (.msh), VTU, VTK or XDMF."

# Why an array is no coefficient. Each goes on from "the mesh's array 'name'".
ON_NODES = (
    "has its values at the nodes, and a coefficient needs one for each cell. Save it as cell data "
    "(in ParaView, with Point Data to Cell Data)."
)
TEXT = "holds text, not numbers. Save one number for each cell."


def several_components(count: int) -> str:
    return (
        f"has {count} numbers for each cell, and their meaning differs between programs. Save one "
        "number, a vector, or all 9 entries of a tensor (or in 2D, 4)."
    )


@dataclass(frozen=True, eq=False)
class RawMesh:
    mesh: Any  # meshio's; a cell array is NaN where the file gives no value
    names: TagNames = field(default_factory=dict)
    groups: Groups | None = None
    notes: list[str] = field(default_factory=list)
    unusable: dict[str, str] = field(default_factory=dict)  # arrays that `mesh` lacks, and why
