"""XDMF. meshio looks for raw binary data in the working folder, and ignores their layout."""

from pathlib import Path
from typing import Any

import numpy as np

from srcid.readers.meshes.raw import RawMesh
from srcid.readers.meshes.sides import binary_file
from srcid.readers.text import fault, shown


def read_xdmf(path: Path) -> RawMesh:
    from meshio.xdmf.common import xdmf_to_numpy_type
    from meshio.xdmf.main import XdmfReader

    class Reader(XdmfReader):
        def _read_data_item(self, item: Any, root: Any = None) -> Any:
            if item.get("Format") != "Binary" or "Reference" in item.attrib:
                return super()._read_data_item(item, root)
            if item.get("Compression", "Raw") != "Raw":
                raise fault(path, "compressed binary data are not read. Save them as HDF5.")
            kind = item.get("DataType") or item.get("NumberType", "Float")
            dtype = np.dtype(xdmf_to_numpy_type[kind, item.get("Precision", "4")])
            dtype = dtype.newbyteorder({"Big": ">", "Little": "<"}.get(item.get("Endian"), "="))
            shape = [int(size) for size in item.get("Dimensions").split()]
            file, start = binary_file(path, item.text), int(item.get("Seek", 0))
            spare = file.stat().st_size - start - np.prod(shape) * dtype.itemsize
            # Numbers of another precision than the stated one leave bytes over.
            if spare < 0 or (spare and file.name not in shared):
                cause = f"the size of {shown(file.name)} does not fit its Dimensions and Precision"
                raise fault(path, f"{cause}. Export or copy the files again.")
            return np.fromfile(file, dtype, np.prod(shape), offset=start).reshape(shape)

        def read_xdmf2(self, root: Any) -> Any:
            return super().read_xdmf2(surveyed(root))

        def read_xdmf3(self, root: Any) -> Any:
            return super().read_xdmf3(surveyed(root))

    shared: set[str] = set()  # files that hold several arrays

    def surveyed(root: Any) -> Any:
        if len(list(root.iter("Grid"))) > 1:
            cure = "Save the mesh and its cell arrays as one grid, or as VTU."
            raise fault(path, f"several grids or time steps are not read. {cure}")
        if any(int(topology.get("BaseOffset", 0)) for topology in root.iter("Topology")):
            raise fault(path, "a BaseOffset is not read. Number the nodes from 0.")
        sought = (item for item in root.iter("DataItem") if "Seek" in item.attrib)
        shared.update(binary_file(path, item.text).name for item in sought)
        return root

    return RawMesh(Reader(path).read())
