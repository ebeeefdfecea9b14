"""The state mesh."""

from collections.abc import Mapping
from pathlib import Path

import h5py

from srcid.common.arrays import Floats
from srcid.geometry.mesh import Mesh, Survey
from srcid.store.hdf5 import Origin, get, put, reading, writing

_NAMED = ("regions", "surfaces", "cell_arrays")


def save_mesh(path: Path, mesh: Mesh, origin: Origin) -> None:
    with writing(path, "mesh", origin) as file:
        facets, owners = mesh.boundary
        put(file, nodes=mesh.nodes, cells=mesh.cells, boundary=facets, boundary_cells=owners)
        put(file, **{name: _numbered(getattr(mesh, name)) for name in _NAMED})
        if survey := mesh.survey:
            put(file, survey={"centre": survey.centre, "box": survey.box})
            file["survey"].attrs["depth"] = survey.depth


def load_mesh(path: Path) -> Mesh:
    with reading(path, "mesh") as file:
        tags, survey = (_named(file[name]) for name in _NAMED), get(file, "survey")
        survey = survey and Survey(**survey, depth=float(file["survey"].attrs["depth"]))
        mesh = Mesh(file["nodes"][:], file["cells"][:], *tags, survey=survey)
        mesh.__dict__["boundary"] = file["boundary"][:], file["boundary_cells"][:]  # its cache
    return mesh


def _numbered(arrays: Mapping[str, Floats]) -> dict[str, object]:
    """A user's name may hold anything, so it cannot name a dataset."""
    return {"names": list(arrays)} | {str(i): array for i, array in enumerate(arrays.values())}


def _named(group: h5py.Group) -> dict[str, Floats]:
    return {name: group[str(i)][:] for i, name in enumerate(get(group, "names"))}
