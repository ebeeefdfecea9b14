"""A lead field, from the PDE or from a user's matrix, and maybe the adjoint fields."""

import os
from collections.abc import Callable
from pathlib import Path

import h5py

from srcid.common.rows import Rows
from srcid.geometry.cells import SourceCells
from srcid.geometry.mesh import Mesh
from srcid.geometry.observation import Observation
from srcid.model.lead_field import LeadField
from srcid.store.hdf5 import Origin, get, load_origin, put, reading, writing
from srcid.store.sensors import put_sensors


def get_cells(file: h5py.File) -> SourceCells:
    return SourceCells(
        file["centres"][:], file["volumes"][:], get(file, "neighbours"), file["on_boundary"][:]
    )


def save_lead_field(
    path: Path,
    lead_field: LeadField,
    origin: Origin,
    more: Callable[[h5py.File], None] | None = None,
) -> None:
    """`more` adds to the file."""
    with writing(path, "forward", origin) as file:
        file.attrs.update(
            singular=lead_field.singular,
            precision=lead_field.precision,
            model_error=lead_field.guessed_error,
            degree=lead_field.degree,
        )
        put(
            file, matrix=lead_field.matrix, group=lead_field.group, background=lead_field.background
        )
        put(file, **vars(lead_field.cells))
        if lead_field.observation:
            put_sensors(file, lead_field.observation)
        if more:
            more(file)


def put_fields(file: h5py.File, mesh: Mesh, linear: Rows, quadratic: Rows | None = None) -> None:
    put(file, nodes=mesh.nodes, cells=mesh.cells, fields=linear, quadratic_fields=quadratic)


def load_lead_field(path: Path) -> LeadField:
    with reading(path, "forward") as file:
        sensors, names = get(file, "sensors"), ("singular", "precision", "model_error")
        singular, precision, guessed = (file.attrs[name].item() for name in names)
        return LeadField(
            file["matrix"][:].reshape(len(file["matrix"]), len(file["volumes"]), -1),
            get_cells(file),
            sensors and Observation(**sensors),
            get(file, "group"),
            singular,
            precision,
            guessed,
            int(file.attrs.get("degree", 1)),
            get(file, "background"),
        )


def has_fields(path: Path) -> bool:
    if not path.is_file():
        return False
    with reading(path, "forward") as file:
        return "fields" in file


def mesh_behind(path: Path) -> Path | None:
    """The mesh's own file, if it is still in the folder. A matrix has none."""
    name = load_origin(path, "forward")["inputs"].get("mesh") if path.is_file() else None
    return path.parent.parent / name if name and (path.parent.parent / name).is_file() else None


def save_linked(
    path: Path, forward: Path, origin: Origin, more: Callable[[h5py.File], None]
) -> None:
    """A forward file whose arrays are links to those of another. `more` adds to it."""
    with reading(forward, "forward") as source, writing(path, "forward", origin) as file:
        file.attrs.update(
            {name: own for name, own in source.attrs.items() if name not in file.attrs}
        )
        del file.attrs["text_crc32"]
        for name in source:
            file[name] = h5py.ExternalLink(os.path.relpath(forward, path.parent), name)
        more(file)
