"""Choosing a mesh's reader, and calling it so that meshio neither prints, exits nor hangs."""

import io
import warnings
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from srcid.errors import InputError, RunError
from srcid.readers.meshes import others
from srcid.readers.meshes.abaqus import read_abaqus
from srcid.readers.meshes.gmsh import read_gmsh
from srcid.readers.meshes.nastran import read_nastran
from srcid.readers.meshes.raw import FORMATS, SIMPLICES, RawMesh
from srcid.readers.meshes.sides import MOST_BYTES, NASTRAN, TETGEN, XDMF, side_files
from srcid.readers.meshes.vtk import read_vtk, read_vtu
from srcid.readers.text import fault, first_bytes, shown

_READERS = {
    others.BUNDLE: others.read_bundle,
    ".inp": read_abaqus,
    ".vol": others.read_netgen,
    ".vtk": read_vtk,
    ".vtu": read_vtu,
    **dict.fromkeys(NASTRAN, read_nastran),
    **dict.fromkeys(TETGEN, others.read_tetgen),
    **dict.fromkeys(XDMF, others.read_xdmf),
}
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
            raise EOFError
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
            return read_gmsh(path) if b"$MeshFormat" in start else _load(path, start)
    except (InputError, RunError):
        raise
    except EOFError:
        raise fault(path, "the file is cut short. Export or copy it again.") from None
    except (Exception, SystemExit) as error:  # meshio meets a strange file with any kind of error
        if isinstance(error, KeyError) and str(error)[1:-1] in ("wedge15", "pyramid13", "pixel"):
            raise fault(path, f"{error} cells are not read. {SIMPLICES}") from None
        detail = printed.getvalue().partition("\n")[0] if isinstance(error, SystemExit) else error
        cause = f"srcid cannot read this {path.suffix} file"
        cause += f" ({str(detail)[:160]!r})" if str(detail) else ""
        raise fault(path, f"{cause}. Check that its own program opens it. {FORMATS}") from None


def _load(path: Path, start: bytes) -> RawMesh:
    import meshio

    if start.startswith((b"\xff\xfe", b"\xfe\xff")) and b"<" not in start[:4]:  # XML may be
        raise fault(path, "a mesh in UTF-16 is not read. Save it in UTF-8.")
    suffix = path.suffix.lower()
    known = path.name.lower().endswith((others.BUNDLE, *meshio.extension_to_filetypes))
    # Besides Gmsh, only Fluent uses .msh, and its files open with a bracket.
    if not known or (suffix == ".msh" and not start.lstrip().startswith(b"(")):
        raise fault(path, f"this is not a mesh in a known format. {FORMATS}")
    if suffix in _READERS:
        raw = _READERS[suffix](path)
    elif suffix in _ENDLESS_READERS:
        file_format, is_text = _ENDLESS_READERS[suffix]
        with io.BufferedReader(_EndingFile(path)) as file:
            stream = io.TextIOWrapper(file, "utf-8", "replace") if is_text else file
            raw = RawMesh(meshio.read(stream, file_format))
    else:
        raw = RawMesh(meshio.read(path))
    mesh = raw.mesh
    mesh.cell_sets |= others.med_groups(mesh)
    tables = [mesh.points, *(block.data for block in mesh.cells if block.dim in (1, 2))]
    if any(np.ndim(table) != 2 and np.size(table) for table in tables) or not len(mesh.points):
        raise ValueError("the nodes or a block of cells are incomplete")
    for name, blocks in mesh.cell_data.items():
        if list(map(len, blocks)) != list(map(len, mesh.cells)):
            raise ValueError(f"the array {name} does not have one entry for each cell")
    names = {
        (int(pair[1]), int(pair[0])): name
        for name, pair in mesh.field_data.items()
        if getattr(pair, "shape", None) == (2,) and pair.dtype.kind in "iu"
    }
    return replace(raw, names=names | raw.names)
