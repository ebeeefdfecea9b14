"""Maps of many frames, as an XDMF time series with its numbers in an HDF5 file beside it.

meshio's writer is no use here: it puts the HDF5 file in the working directory, unversioned.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import h5py
import numpy as np

from srcid.common.arrays import Floats
from srcid.render.paraview_grid import Canvas
from srcid.store.hdf5 import Origin, put, writing
from srcid.store.owned import publish_text, publishing

Step = tuple[str, Mapping[str, Floats]]  # a frame's name, and its arrays on the source cells

_TOPOLOGY = {
    "vertex": "Polyvertex",
    "triangle": "Triangle",
    "quad": "Quadrilateral",
    "tetra": "Tetrahedron",
    "hexahedron": "Hexahedron",
}


def write_series(
    path: Path, canvas: Canvas, steps: Iterable[Step], times: Floats | None, origin: Origin
) -> list[Path]:
    """Without `times` that rise, a step's is its number from 0. Returns the files written."""
    clock = times.tolist() if times is not None and (np.diff(times) > 0).all() else None
    heavy, names = path.with_suffix(".h5"), []
    root = Element("Xdmf", Version="3.0")
    series = SubElement(
        SubElement(root, "Domain"), "Grid", GridType="Collection", CollectionType="Temporal"
    )
    with publishing(heavy) as partial, writing(partial, "paraview", origin) as file:
        file["points"], file["cells"] = canvas.points, canvas.cells
        for step, (name, arrays) in enumerate(steps):
            names.append(name)
            grid = SubElement(series, "Grid", Name=f"frame {step}", GridType="Uniform")
            SubElement(grid, "Time", Value=str(clock[step] if clock else step))
            topology = SubElement(
                grid,
                "Topology",
                TopologyType=_TOPOLOGY[canvas.kind],
                NumberOfElements=str(len(canvas.cells)),
                NodesPerElement=str(canvas.cells.shape[1]),
            )
            _refer(topology, heavy, file["cells"])
            _refer(SubElement(grid, "Geometry", GeometryType="XYZ"), heavy, file["points"])
            centre = "Node" if canvas.kind == "vertex" else "Cell"
            for key, values in arrays.items():
                file[f"{key}/{step}"] = canvas.spread(values).astype(np.float32)
                kind = "Scalar" if values.ndim == 1 else "Vector"
                array = SubElement(grid, "Attribute", Name=key, AttributeType=kind, Center=centre)
                _refer(array, heavy, file[f"{key}/{step}"])
        put(file, frames=names)
    indent(root)
    publish_text(path, tostring(root, "unicode", xml_declaration=True) + "\n")
    return [path, heavy]


def _refer(parent: Element, heavy: Path, dataset: h5py.Dataset) -> None:
    SubElement(
        parent,
        "DataItem",
        DataType="Float" if dataset.dtype.kind == "f" else "Int",
        Precision=str(dataset.dtype.itemsize),
        Dimensions=" ".join(map(str, dataset.shape)),
        Format="HDF",
    ).text = f"{heavy.name}:{dataset.name}"
