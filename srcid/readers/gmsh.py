"""Gmsh files, with all their physical groups.

meshio keeps one group of each entity and one dimension of each name, and fails if only some
entities have a group. So those two sections are read here, and meshio gets a copy without them.
"""

import io
import mmap
import re
import struct
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

from srcid.readers.text import WINDOWS, fault

TagNames: TypeAlias = dict[tuple[int, int], str]  # by dimension and tag
Groups: TypeAlias = dict[tuple[int, int], list[int]]  # physical tags, by dimension and entity


def read_gmsh(path: Path) -> tuple[Any, TagNames, Groups | None]:
    """meshio's mesh, the groups' names, and for format 4.1 each entity's groups."""
    import meshio

    with (
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
        tempfile.TemporaryDirectory() as folder,
    ):
        if data.find(b"\n$PartitionedEntities") >= 0:
            raise fault(path, "the mesh is partitioned. Save it from Gmsh without partitions.")
        header = _section(data, b"MeshFormat")
        version, binary, size = data[header].split()[1:4]
        cuts = [_section(data, b"PhysicalNames")]
        names, groups = _names(data[cuts[0]]), None
        if version == b"4.1" and (entities := _section(data, b"Entities")).stop:
            body = data[entities].partition(b"\n")[2]
            groups = _groups(_from_binary(body, int(size)) if int(binary) else _from_text(body))
            cuts.append(entities)
        copy = Path(folder) / "mesh.msh"
        with copy.open("wb") as out, memoryview(data) as view:
            at = header.start
            for cut in sorted((cut for cut in cuts if cut.stop), key=lambda cut: cut.start):
                out.write(view[at : cut.start])
                at = cut.stop
            out.write(view[at:])
        return meshio.gmsh.read(copy), names, groups


def _section(data: mmap.mmap, name: bytes) -> slice:
    start = data.find(b"$" + name)
    if start < 0:
        return slice(0, 0)
    end = data.find(b"$End" + name, start)
    if end < 0:
        raise ValueError(f"${name.decode()} has no end")
    return slice(start, end + len(b"$End" + name))


def _names(section: bytes) -> TagNames:
    try:
        text = section.decode()
    except UnicodeDecodeError:
        text = section.decode(WINDOWS, errors="replace")
    lines = re.findall(r'^ *(\d) +(\d+) +"?(.*?)"?\s*$', text, re.MULTILINE)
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
