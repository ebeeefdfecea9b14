"""Calling meshio so that it neither prints, nor exits, nor silently drops cells."""

import io
import re
import warnings
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from srcid.errors import InputError
from srcid.readers.meshes.abaqus import read_abaqus
from srcid.readers.meshes.bundle import BUNDLE, read_bundle
from srcid.readers.meshes.gmsh import read_gmsh
from srcid.readers.meshes.nastran import read_nastran
from srcid.readers.meshes.raw import FORMATS, SIMPLICES, RawMesh
from srcid.readers.meshes.sides import MOST_BYTES, NASTRAN, TETGEN, XDMF, side_files
from srcid.readers.meshes.tetgen import read_tetgen
from srcid.readers.meshes.vtk import read_vtk, read_vtu
from srcid.readers.meshes.xdmf import read_xdmf
from srcid.readers.text import fault, first_bytes, shown

_READERS = {
    BUNDLE: read_bundle,
    ".inp": read_abaqus,
    ".vtk": read_vtk,
    ".vtu": read_vtu,
    **dict.fromkeys(NASTRAN, read_nastran),
    **dict.fromkeys(TETGEN, read_tetgen),
    **dict.fromkeys(XDMF, read_xdmf),
}
_VTK_TYPES = {"6": "triangle strip", "11": "voxel", "41": "convex point set"}
# These readers of meshio's wait for ever at the end of a file that is cut short.
_ENDLESS_READERS = {  # the format, and whether it is read as text
    ".off": ("off", True),
    ".ply": ("ply", False),
    ".msh": ("ansys", False),
    ".mdpa": ("mdpa", False),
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


def checked_start(path: Path) -> bytes:
    """The file's first bytes, once it and its side files are there and of a sensible size."""
    start = first_bytes(path, MOST_BYTES, "Coarsen the mesh.")
    for side_file in side_files(path):
        if not side_file.is_file():
            cause = f"its data are in {shown(side_file.name)}, which is missing"
            raise fault(path, f"{cause}. Keep the files together.")
        first_bytes(side_file, MOST_BYTES, "Coarsen the mesh.")
    return start


def load_mesh(path: Path) -> RawMesh:
    start, printed = checked_start(path), io.StringIO()
    try:
        with redirect_stdout(printed), redirect_stderr(printed), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            raw = _load(path, start)
    except InputError:
        raise
    except (Exception, SystemExit) as error:  # meshio meets a damaged file with any kind of error
        _refuse_losses(path, printed.getvalue())
        if isinstance(error, KeyError) and str(error)[1:-1] in ("wedge15", "pyramid13", "pixel"):
            raise fault(path, f"{error} cells are not read. {SIMPLICES}") from None
        detail = printed.getvalue().partition("\n")[0] if isinstance(error, SystemExit) else error
        cause = "the mesh cannot be read"
        cause += f" ({str(detail)[:160]!r})" if str(detail) else ""
        cause += ": it may be cut short, or in a form that meshio does not know"
        raise fault(path, f"{cause}. {FORMATS}") from None
    _refuse_losses(path, printed.getvalue())
    return raw


def _load(path: Path, start: bytes) -> RawMesh:
    import meshio

    if b"$MeshFormat" in start:
        return read_gmsh(path)
    if start.startswith((b"\xff\xfe", b"\xfe\xff")) and b"<" not in start[:4]:  # XML may be
        raise fault(path, "a mesh in UTF-16 is not read. Save it in UTF-8.")
    suffixes = (path.suffix.lower(), "".join(path.suffixes[-2:]).lower())
    known = any(suffix in (BUNDLE, *meshio.extension_to_filetypes) for suffix in suffixes)
    # Besides Gmsh, only Fluent uses .msh, and its files open with a bracket.
    if not known or (suffixes[0] == ".msh" and not start.lstrip().startswith(b"(")):
        raise fault(path, f"this is not a mesh in a known format. {FORMATS}")
    if suffixes[0] in _READERS:
        raw = _READERS[suffixes[0]](path)
    elif suffixes[0] in _ENDLESS_READERS:
        file_format, is_text = _ENDLESS_READERS[suffixes[0]]
        with io.BufferedReader(_EndingFile(path)) as file:
            stream = io.TextIOWrapper(file, "utf-8", "replace") if is_text else file
            raw = RawMesh(meshio.read(stream, file_format))
    else:
        raw = RawMesh(meshio.read(path))
    mesh = raw.mesh
    if any(np.ndim(block.data) != 2 for block in mesh.cells if block.dim in (1, 2) and len(block)):
        raise ValueError("a block of cells is incomplete")
    if np.ndim(mesh.points) != 2:
        raise ValueError("the nodes are missing")
    for name, blocks in mesh.cell_data.items():
        if list(map(len, blocks)) != list(map(len, mesh.cells)):
            raise ValueError(f"the array {name} does not have one entry for each cell")
    names = {
        (int(pair[1]), int(pair[0])): name
        for name, pair in mesh.field_data.items()
        if getattr(pair, "shape", None) == (2,) and pair.dtype.kind in "iu"
    }
    return replace(raw, names=names)


def _refuse_losses(path: Path, printed: str) -> None:
    words = " ".join(re.sub(r"\x1b\[[\d;]*m", "", printed).split())
    if skipped := re.search(r"cannot handle \(type (\d+)\)", words):
        kind = _VTK_TYPES.get(skipped[1], f"VTK type {skipped[1]}")
        cure = "Convert them (in ParaView, with Tetrahedralize)."
        raise fault(path, f"{kind} cells are not read. {cure}")
    if "not closed by" in words:
        raise fault(path, "the file is cut short. Export or copy it again.")
