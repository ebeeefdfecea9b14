"""Gmsh's files. meshio reads the usual ones, and Gmsh, which is optional, reads the rest.

meshio ignores the element numbers in $ElementData, so only Gmsh reads those arrays.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.errors import InputError
from srcid.geometry.bodies.mesher import INSTALL_GMSH, has_gmsh, read_with_gmsh
from srcid.readers.meshes.raw import ON_NODES, Groups, RawMesh, parsed
from srcid.readers.text import decoded, fault

_OPENING = re.compile(rb"\$(\w+)[ \t\r]*\n")
_FOR_MESHIO = ("MeshFormat", "Nodes", "Elements")
_FOR_GMSH = ("MeshFormat", "Entities", "PartitionedEntities", "ParametricNodes", *_FOR_MESHIO[1:])
_ONLY_GMSH = f"Gmsh is not installed, and only it reads that: {INSTALL_GMSH}"
_STEPS = "has several time steps, or several sets of values under one name. Save one of them."
_AGAIN = "Save it together with its mesh, in format 2.2 or with $Entities in format 4.1."


def read_gmsh(path: Path) -> RawMesh:
    parts: dict[str, bytes] = {}
    views, schemes, unusable = [], [], {}
    for name, section in _sections(path):
        if name == "ElementData":
            views.append(section)
            cure = _AGAIN if has_gmsh() else _ONLY_GMSH
            unusable[_label(section)] = f"is $ElementData that could not be read. {cure}"
        elif name == "InterpolationScheme":  # Gmsh's own views refer to it.
            schemes.append(section)
        elif name.endswith("NodeData"):
            unusable.setdefault(_label(section), ON_NODES)
        # Each view that is appended to a file may repeat the mesh.
        elif parts.setdefault(name, section) != section and name in _FOR_GMSH[1:]:
            raise fault(path, "the file holds several meshes. Save one of them alone.")
    if not {"MeshFormat", "Elements"} <= parts.keys():
        raise fault(path, "the file has no $Elements. Mesh the body, and save it again.")
    if parts["MeshFormat"].split()[1] == b"4.0":
        views = []  # meshio wrote it, and numbered the elements from 0 but their values from 1.
    physical = decoded(parts.get("PhysicalNames", b""))
    lines = re.findall(r'(?m)^ *(\d) +(\d+) +"?(.*?)"?\s*$', physical)
    names = {(int(dim), int(tag)): name for dim, tag, name in lines if name}
    found = None if views else _by_meshio(parts)
    if not found and has_gmsh():
        try:
            found = _by_gmsh(parts, schemes + views, unusable)
        except InputError as error:
            if not (views and (found := _by_meshio(parts))):
                raise fault(path, str(error)) from None
    if not (found := found or _by_meshio(parts)):
        forms = "partitions, parametric nodes, format 3 or 4.0, or iso2mesh's layout"
        raise fault(path, f"meshio cannot read this file, which may have {forms}. {_ONLY_GMSH}")
    return RawMesh(found[0], names, found[1], unusable=unusable)


def _label(view: bytes) -> str:
    return decoded(view.split(b"\n", 3)[2]).strip().strip('"')


def _sections(path: Path) -> Iterator[tuple[str, bytes]]:
    data, end = path.read_bytes(), 0
    while opening := _OPENING.search(data, end):
        name, closing = decoded(opening[1]), b"$End" + opening[1]
        if (end := data.find(closing, opening.end())) < 0:
            cause = f"${name} has no end, so the file is cut short"
            raise fault(path, f"{cause}. Export or copy it again.")
        yield name, b"%s%s\n" % (data[opening.start() : end], closing)
        end += len(closing)


def _by_meshio(parts: dict[str, bytes]) -> tuple[Any, Groups | None] | None:
    """The mesh, and in format 4.1 each entity's groups, of which meshio's mesh keeps only one."""
    from meshio.gmsh._gmsh41 import _read_entities

    if "PartitionedEntities" in parts:
        return None
    try:
        mesh = parsed(b"".join(parts[name] for name in _FOR_MESHIO), "gmsh")
    except (Exception, SystemExit):  # Gmsh knows more forms, and says what is wrong.
        return None
    version, binary, size = parts["MeshFormat"].split()[1:4]
    if version != b"4.1" or "Entities" not in parts:
        return mesh, None
    with TemporaryFile() as file:
        file.write(parts["Entities"].partition(b"\n")[2])
        file.seek(0)
        by_dim = enumerate(_read_entities(file, binary == b"0", int(size))[0])
    return mesh, {(dim, entity): tags for dim, own in by_dim for entity, tags in own.items()}


def _by_gmsh(
    parts: dict[str, bytes], views: list[bytes], unusable: dict[str, str]
) -> tuple[Any, Groups]:
    import meshio

    found = read_with_gmsh(b"".join([*(parts.get(name, b"") for name in _FOR_GMSH), *views]))
    entities, kinds, numbers, corners = zip(*found["blocks"], strict=True)
    cells = list(zip(map(meshio.gmsh.gmsh_to_meshio_type.get, kinds), corners, strict=True))
    arrays = {"gmsh:geometrical": list(map(np.full_like, numbers, entities))}
    for name, own in found["views"].items():
        if isinstance(values := _values(own, np.concatenate(numbers)), str):
            unusable[name] = values
        else:
            arrays[name] = np.split(values, np.cumsum(list(map(len, numbers)))[:-1])
    return meshio.Mesh(found["nodes"], cells, cell_data=arrays), found["groups"]


def _values(views: list[tuple[int, Ints, Floats]], numbers: Ints) -> Floats | str:
    """One array for the cells with these numbers, NaN where it has no value; or why there is none.

    The sections of one time step may each cover a part. Several steps must agree wholly.
    """
    first_step, _, first = views[0]
    order, merged = np.argsort(numbers), np.full((len(numbers), first.shape[1]), np.nan)
    if not np.diff(numbers[order]).all():
        return "goes by element number, and some elements share one. Renumber them."
    for step, elements, values in views:
        rows = order[np.searchsorted(numbers, elements, sorter=order) % len(numbers)]
        listed = numbers[rows] == elements
        own = np.full((len(numbers), values.shape[1]), np.nan)
        own[rows[listed]] = values[listed]
        if not listed.all() and np.isnan(own).any():
            return f"was numbered for another mesh. {_AGAIN}"
        clashes = own.shape != merged.shape or (np.abs(own - merged) > 0).any()
        if clashes or (step != first_step and not np.array_equal(own, merged, equal_nan=True)):
            return _STEPS
        merged = np.fmax(merged, own)
    return merged
