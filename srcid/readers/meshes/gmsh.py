"""Gmsh files, with all their physical groups.

meshio keeps one group of each entity and one dimension of each name, and fails if only some
entities have a group. So those sections and the arrays are read here, and meshio gets a copy
without them.
"""

import io
import mmap
import re
import struct
import tempfile
from codecs import BOM_UTF8
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from srcid.readers.meshes.gmsh_data import DATA_SECTIONS, Layout, arrays_of, element_numbers
from srcid.readers.meshes.raw import Groups, RawMesh, TagNames
from srcid.readers.text import decoded, fault

_PARAMETRIC = (
    "nodes with parametric coordinates are not read. Save the mesh from Gmsh with "
    "Mesh.SaveParametric = 0."
)


def read_gmsh(path: Path) -> RawMesh:
    """With the groups' names, and for format 4.1 each entity's groups."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if data.find(b"\n$PartitionedEntities") >= 0:
            raise fault(path, "the mesh is partitioned. Save it from Gmsh without partitions.")
        if data.find(b"\n$ParametricNodes") >= 0:
            raise fault(path, _PARAMETRIC)
        header = _section(data, b"MeshFormat")
        version, binary, size = data[header].split()[1:4]
        layout = Layout(version, bool(int(binary)), int(size))
        cuts = [_section(data, b"PhysicalNames")]
        names, groups = _names(data[cuts[0]]), None
        if version == b"4.1" and (entities := _section(data, b"Entities")).stop:
            body = data[entities].partition(b"\n")[2]
            groups = _groups(_from_binary(body, int(size)) if layout.binary else _from_text(body))
            cuts.append(entities)
        # Each view that is appended to a file may repeat the mesh.
        for name in (b"PhysicalNames", b"Entities", b"Nodes", b"Elements"):
            copies = list(_sections(data, name))
            if any(data[copy] != data[copies[0]] for copy in copies[1:]):
                raise fault(path, "the file holds several meshes. Save one of them alone.")
            cuts += copies[1:]
        views = [view for name in DATA_SECTIONS for view in _sections(data, name)]
        mesh = _without(path, data, header.start, [*cuts, *views], layout)
        if not views or not mesh.cells:
            return RawMesh(mesh, names, groups)
        numbers = element_numbers(data[_section(data, b"Elements")], layout, mesh.cells)
        if version == b"4.0" and numbers[0] == 0:  # meshio wrote it, and counts the data from 1
            numbers = numbers + 1
        arrays, unusable = arrays_of((data[view] for view in views), layout.binary, numbers)
    ends = np.cumsum([len(block) for block in mesh.cells])[:-1]
    mesh.cell_data = {name: np.split(v, ends) for name, v in arrays.items()} | mesh.cell_data
    return RawMesh(mesh, names, groups, unusable=unusable)


def _without(path: Path, data: mmap.mmap, start: int, cuts: list[slice], layout: Layout) -> Any:
    """meshio's mesh from the file without these sections."""
    import meshio

    with tempfile.NamedTemporaryFile(suffix=".msh") as copy:
        with memoryview(data) as view:
            for cut in sorted((cut for cut in cuts if cut.stop), key=lambda cut: cut.start):
                copy.write(view[start : cut.start])
                start = data.find(b"\n", cut.stop) + 1 or len(data)  # 4.0 allows no empty line
            copy.write(view[start:])
        copy.flush()
        try:
            return meshio.gmsh.read(copy.name)
        except Exception as error:
            if layout.version in (b"3", b"4"):  # Gmsh writes 4 for 4.0, and meshio takes it for 4.1
                cause = f"Gmsh's format {layout.version.decode()}.0 is not read"
                raise fault(path, f"{cause}. Save the mesh in format 4.1 or 2.2.") from None
            if "parametric" in str(error):
                raise fault(path, _PARAMETRIC) from None
            raise


def _sections(data: mmap.mmap, name: bytes) -> Iterator[slice]:
    end = 0
    while (start := data.find(b"$" + name, end)) >= 0:
        line = data[data.rfind(b"\n", 0, start) + 1 : data.find(b"\n", start)]
        if line.strip().removeprefix(BOM_UTF8) != b"$" + name:  # a comment that mentions it
            end = start + 1
            continue
        end = data.find(b"$End" + name, start)
        if end < 0:
            raise ValueError(f"${name.decode()} has no end")
        yield slice(start, end + len(b"$End" + name))


def _section(data: mmap.mmap, name: bytes) -> slice:
    return next(_sections(data, name), slice(0, 0))


def _names(section: bytes) -> TagNames:
    lines = re.findall(r'^ *(\d) +(\d+) +"?(.*?)"?\s*$', decoded(section), re.MULTILINE)
    return {(int(dim), int(tag)): name for dim, tag, name in lines if name}


def _from_text(body: bytes) -> Callable[[str], Any]:
    words = iter(body.split())
    return lambda code: float(next(words)) if code == "d" else int(next(words))


def _from_binary(body: bytes, size_bytes: int) -> Callable[[str], Any]:
    stream = io.BytesIO(body)
    codes = {"d": "=d", "i": "=i", "n": "=Q" if size_bytes == 8 else "=I"}
    return lambda code: struct.unpack(codes[code], stream.read(struct.calcsize(codes[code])))[0]


def _groups(take: Callable[[str], Any]) -> Groups:
    """`take` gives the next number: a double (d), an integer (i) or a count (n)."""
    groups = {}
    for dim, count in enumerate([take("n") for _ in range(4)]):
        for _ in range(count):
            entity = take("i")
            for _ in range(6 if dim else 3):  # its bounding box
                take("d")
            groups[dim, entity] = [abs(take("i")) for _ in range(take("n"))]  # signs orient
            for _ in range(take("n") if dim else 0):  # the entities that bound it
                take("i")
    return groups
