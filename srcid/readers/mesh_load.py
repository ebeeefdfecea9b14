"""Calling meshio so that it neither prints, nor exits, nor silently drops cells."""

import io
import mmap
import re
import warnings
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from srcid.errors import InputError
from srcid.readers.gmsh import Groups, TagNames, read_gmsh
from srcid.readers.text import MEGABYTE, fault, first_bytes, shown

MOST_BYTES = 4000 * MEGABYTE

_FORMATS = "Save the mesh as Gmsh (.msh), VTU, VTK or XDMF."
_SIMPLICES = "Mesh with triangles or tetrahedra."
_VTK_TYPES = {"6": "triangle strip", "11": "voxel", "41": "convex point set"}
# These readers of meshio's wait for ever at the end of a file that is cut short.
_ENDLESS_READERS = {  # the format, and whether it is read as text
    ".off": ("off", True),
    ".ply": ("ply", False),
    ".msh": ("ansys", False),
    ".mdpa": ("mdpa", False),
    **dict.fromkeys([".bdf", ".fem", ".nas"], ("nastran", True)),
    **dict.fromkeys([".dat", ".tec"], ("tecplot", True)),
}


class _EndingFile(io.FileIO):
    """A file that fails when it is read again and again at its end."""

    reads_at_end = 0

    def readinto(self, buffer: Any) -> int | None:
        count = super().readinto(buffer)
        self.reads_at_end += not count
        if self.reads_at_end > 100:
            raise EOFError("it ends too soon")
        return count


@dataclass(frozen=True, eq=False)
class RawMesh:
    mesh: Any  # meshio's
    names: TagNames
    groups: Groups | None = None
    notes: list[str] = field(default_factory=list)


def load_mesh(path: Path, side_files: list[Path]) -> RawMesh:
    start = first_bytes(path, MOST_BYTES, "Coarsen the mesh.")
    for side_file in side_files:
        if not side_file.is_file():
            cause = f"its data are in {shown(side_file.name)}, which is missing"
            raise fault(path, f"{cause}. Keep the two files together.")
        first_bytes(side_file, MOST_BYTES, "Coarsen the mesh.")
    printed = io.StringIO()
    try:
        with redirect_stdout(printed), redirect_stderr(printed), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            raw = _load(path, start)
    except InputError:
        raise
    except (Exception, SystemExit) as error:  # meshio meets a damaged file with any kind of error
        _refuse_losses(path, printed.getvalue())
        if isinstance(error, KeyError) and str(error)[1:-1] in ("wedge15", "pyramid13", "pixel"):
            raise fault(path, f"{error} cells are not read. {_SIMPLICES}") from None
        detail = printed.getvalue().partition("\n")[0] if isinstance(error, SystemExit) else error
        cause = "the mesh is damaged, cut short or in a form that meshio does not read"
        cause += f" ({str(detail)[:160]!r})" if str(detail) else ""
        raise fault(path, f"{cause}. {_FORMATS}") from None
    _refuse_losses(path, printed.getvalue())
    return raw


def _load(path: Path, start: bytes) -> RawMesh:
    import meshio

    if b"$MeshFormat" in start:
        return RawMesh(*read_gmsh(path))
    suffixes = (path.suffix.lower(), "".join(path.suffixes[-2:]).lower())
    known = any(suffix in meshio.extension_to_filetypes for suffix in suffixes)
    # Besides Gmsh, only Fluent uses .msh, and its files open with a bracket.
    if not known or (suffixes[0] == ".msh" and not start.lstrip().startswith(b"(")):
        raise fault(path, f"this is not a mesh in a known format. {_FORMATS}")
    if suffixes[0] == ".vtu":
        _refuse_pieces(path)
    if suffixes[0] in _ENDLESS_READERS:
        file_format, is_text = _ENDLESS_READERS[suffixes[0]]
        with io.BufferedReader(_EndingFile(path)) as file:
            stream = io.TextIOWrapper(file, "utf-8", "replace") if is_text else file
            mesh = meshio.read(stream, file_format)
    else:
        mesh = meshio.read(path)
    if any(np.ndim(block.data) != 2 for block in mesh.cells if block.dim in (1, 2) and len(block)):
        raise ValueError("a block of cells is incomplete")
    if np.ndim(mesh.points) != 2:
        raise ValueError("the nodes are missing")
    names = {
        (int(pair[1]), int(pair[0])): name
        for name, pair in mesh.field_data.items()
        if getattr(pair, "shape", None) == (2,) and pair.dtype.kind in "iu"
    }
    return RawMesh(mesh, names)


def _refuse_pieces(path: Path) -> None:
    """Of a VTU file's pieces, meshio returns the cells of the last one only."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if data.find(b"<Piece ") != data.rfind(b"<Piece "):
            cure = "Merge them (in ParaView, with Clean to Grid) and save it again."
            raise fault(path, f"the mesh is stored in several pieces. {cure}")


def _refuse_losses(path: Path, printed: str) -> None:
    words = " ".join(re.sub(r"\x1b\[[\d;]*m", "", printed).split())
    if skipped := re.search(r"cannot handle \(type (\d+)\)", words):
        kind = _VTK_TYPES.get(skipped[1], f"VTK type {skipped[1]}")
        cure = "Convert them (in ParaView, with Tetrahedralize)."
        raise fault(path, f"{kind} cells are not read. {cure}")
    if "not closed by" in words:
        raise fault(path, "the file is cut short. Export or copy it again.")
