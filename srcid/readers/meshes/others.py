"""The formats that need only a few lines each."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from srcid.common.arrays import Floats
from srcid.readers.meshes.raw import SIMPLICES, RawMesh, parsed, refuse_forms
from srcid.readers.meshes.sides import tetgen_files
from srcid.readers.text import decoded, fault, shown

BUNDLE = ".srcid-mesh"

_TETGEN_TYPES = {3: "triangle", 6: "triangle6", 4: "tetra", 10: "tetra10"}
_UNREAD_XDMF = {
    rb"(?s)<Grid\b.*<Grid\b": "several grids or time steps are not read. Save the mesh and its "
    "cell arrays as one grid, or as VTU.",
    rb"BaseOffset\s*=\s*.0*[1-9]": "a BaseOffset is not read. Number the nodes from 0.",
    # meshio looks for such files in the working folder, and ignores their byte order and offset.
    rb"Format\s*=\s*.Binary": "data in raw binary files are not read. Save the mesh as XDMF with "
    "HDF5, or as VTU.",
}


def read_bundle(path: Path) -> RawMesh:
    """A mesh that was given in memory, as a row of .npy arrays. The first lists the others.

    None of meshio's formats keeps cell arrays, named groups and overlapping cell sets together.
    """
    import meshio

    with path.open("rb") as file:
        listing = json.loads(np.load(file).item())
        mesh = meshio.Mesh(np.load(file), [(kind, np.load(file)) for kind in listing["cells"]])
        for part in ("cell_data", "cell_sets"):
            setattr(mesh, part, {n: [np.load(file) for _ in mesh.cells] for n in listing[part]})
    mesh.point_data = dict.fromkeys(listing["point_data"])
    mesh.field_data = {name: np.array(pair) for name, pair in listing["field_data"].items()}
    return RawMesh(mesh)


def read_xdmf(path: Path) -> RawMesh:
    import meshio

    refuse_forms(path, path.read_bytes(), _UNREAD_XDMF)
    return RawMesh(meshio.read(path, "xdmf"))


def read_netgen(path: Path) -> RawMesh:
    """meshio stops at the sections that newer releases write, and keeps one number of a name."""
    data = path.read_bytes()
    newer = rb"(?s)\n(?:(?:face|edge)descriptors|edgesegmentsgi3|face_transp).*?(?=\n[a-z#])"
    mesh = parsed(re.sub(newer, b"", data), "netgen")
    dim, names = mesh.points.shape[1], {}
    for section, lines in re.findall(rb"\n(materials|bcnames)\s+\d+((?:\s*\n *\d.*)*)", data):
        for number, name in re.findall(r"(\d+)[ \t]+(.*\S)", decoded(lines)):
            names[dim - (section == b"bcnames"), int(number)] = name
    is_untagged = dim == 2 and b"edgesegmentsgi3" in data
    note = "The boundary's tags are not read. If you need them, export it from Netgen as Gmsh2."
    return RawMesh(mesh, names, notes=[note] if is_untagged else [])


def med_groups(mesh: Any) -> dict[str, list[Any]]:
    """As cell sets. MED gives each cell a family, and each family the names of its groups."""
    families = getattr(mesh, "cell_tags", {})
    return {
        name: [
            np.flatnonzero(np.isin(own, [k for k in families if name in families[k]]))
            for own in mesh.cell_data.get("cell_tags", [])
        ]
        for names in families.values()
        for name in names
    }


def read_tetgen(path: Path) -> RawMesh:
    """meshio takes the attributes for integers, and does not read Triangle's 2D files."""
    import meshio

    node_file, cell_file = tetgen_files(path)
    (dim, nodes), (corners, cells) = _table(path, node_file), _table(path, cell_file)
    if corners not in _TETGEN_TYPES or dim not in (2, 3):
        raise fault(path, f"cells with {corners} nodes in {dim}D are not read. {SIMPLICES}")
    if (np.diff(nodes[:, 0]) != 1).any():
        raise fault(path, "the nodes are not numbered in a row. Number them from 0 or 1.")
    arrays = {
        f"tetgen:ref{k + 1 if k else ''}": [values if (values % 1).any() else values.astype(int)]
        for k, values in enumerate(cells[:, 1 + corners :].T)
    }
    block = _TETGEN_TYPES[corners], (cells[:, 1 : 1 + corners] - nodes[0, 0]).astype(int)
    return RawMesh(meshio.Mesh(nodes[:, 1 : 1 + dim], [block], cell_data=arrays))


def _table(path: Path, file: Path) -> tuple[int, Floats]:
    """The second number of the first line, and the rows below it."""
    header, _, body = re.sub(r"#.*|\ufeff", "", decoded(file.read_bytes())).strip().partition("\n")
    count, *widths = [int(word) for word in header.split()] + [0, 0]
    numbers = np.array(body.split(), float)
    if not count or len(numbers) != count * (1 + sum(widths)):
        cause = f"{shown(file.name)} has no rows, or not as many numbers as its first line says"
        cure = "Correct its count of attributes, or copy it again if it is cut short."
        raise fault(path, f"{cause}. {cure}")
    return widths[0], numbers.reshape(count, -1)
