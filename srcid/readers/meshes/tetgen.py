"""The .node and .ele files of TetGen and Triangle: two tables of numbers, each under its sizes.

meshio takes their attributes for integers, and never returns from a file that has comments only.
"""

import re
from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats
from srcid.readers.meshes.raw import SIMPLICES, RawMesh
from srcid.readers.meshes.sides import tetgen_files
from srcid.readers.text import fault, shown

_TYPES = {3: "triangle", 6: "triangle6", 4: "tetra", 10: "tetra10"}


def read_tetgen(path: Path) -> RawMesh:
    import meshio

    node_file, cell_file = tetgen_files(path)
    (dim, attributes), nodes = _table(path, node_file)
    (corners, _), cells = _table(path, cell_file)
    if corners not in _TYPES or dim not in (2, 3):
        cause = f"cells with {corners} nodes in {dim}D are not read"
        raise fault(path, f"{cause}. {SIMPLICES}")
    if (np.diff(nodes[:, 0]) != 1).any():
        raise fault(path, "the nodes are not numbered in a row. Number them from 0 or 1.")
    cell_data = {
        f"tetgen:ref{k + 1 if k else ''}": [_whole_if_so(values)]
        for k, values in enumerate(cells[:, 1 + corners :].T)
    }
    point_data = {f"tetgen:attr{k + 1}": nodes[:, 1 + dim + k] for k in range(attributes)}
    block = _TYPES[corners], (cells[:, 1 : 1 + corners] - nodes[0, 0]).astype(np.int64)
    return RawMesh(meshio.Mesh(nodes[:, 1 : 1 + dim], [block], point_data, cell_data))


def _table(path: Path, file: Path) -> tuple[list[int], Floats]:
    """The second and third number of the header, and the rows."""
    text = re.sub(r"#.*", "", file.read_text("utf-8-sig", "replace")).strip()
    header, _, body = text.partition("\n")
    count, *widths = [int(word) for word in header.split()] + [0, 0, 0]
    numbers, width = np.fromstring(body, sep=" "), 1 + sum(widths)
    if not count or len(numbers) < count * width:
        cause = f"{shown(file.name)} has no rows, or fewer numbers than its first line says"
        raise fault(path, f"{cause}, so it may be cut short. Export or copy it again.")
    if len(numbers) % count == 0 and len(numbers) > count * width:
        cause = f"the rows of {shown(file.name)} have more numbers than its first line says"
        raise fault(path, f"{cause}. Correct its count of attributes.")
    return widths[:2], numbers[: count * width].reshape(count, width)


def _whole_if_so(values: Floats) -> Floats:
    return values.astype(np.int64) if (values % 1 == 0).all() else values
