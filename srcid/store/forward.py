"""A lead field, from the PDE or from a user's matrix, and maybe the adjoint fields."""

from collections.abc import Callable
from pathlib import Path

import h5py

from srcid.common.arrays import Floats, Ints
from srcid.common.rows import Rows
from srcid.geometry.cells import SourceCells
from srcid.geometry.mesh import Mesh
from srcid.geometry.observation import Observation
from srcid.model.lead_field import LeadField
from srcid.store.hdf5 import Origin, get, get_rows, load_origin, put, reading, writing
from srcid.store.sensors import put_sensors


def get_cells(file: h5py.File) -> SourceCells:
    return SourceCells(
        file["centres"][:], file["volumes"][:], get(file, "neighbours"), file["on_boundary"][:]
    )


def save_lead_field(
    path: Path,
    lead_field: LeadField,
    origin: Origin,
    fields: tuple[Mesh, Rows] | None = None,
    corrections: Floats | None = None,
    more: Callable[[h5py.File], None] | None = None,
) -> None:
    with writing(path, "forward", origin) as file:
        if more:
            more(file)
        file.attrs.update(
            singular=lead_field.singular,
            precision=lead_field.precision,
            model_error=lead_field.guessed_error,
        )
        put(file, matrix=lead_field.matrix, group=lead_field.group)
        put(file, **vars(lead_field.cells))
        if lead_field.observation:
            put_sensors(file, lead_field.observation)
        if fields:
            put(file, nodes=fields[0].nodes, cells=fields[0].cells, fields=fields[1])
        put(file, corrections=corrections)


def load_lead_field(path: Path) -> LeadField:
    with reading(path, "forward") as file:
        sensors = get(file, "sensors")
        return LeadField(
            file["matrix"][:].reshape(len(file["matrix"]), len(file["volumes"]), -1),
            get_cells(file),
            sensors and Observation(**sensors),
            get(file, "group"),
            *(file.attrs[name].item() for name in ("singular", "precision", "model_error")),
        )


def has_fields(path: Path) -> bool:
    if not path.is_file():
        return False
    with reading(path, "forward") as file:
        return "fields" in file


def load_fields(path: Path) -> tuple[Mesh, Ints, Rows]:
    """The bare mesh, each cell's source cell, and the adjoint fields."""
    with reading(path, "forward") as file:
        mesh = Mesh(file["nodes"][:], file["cells"][:])
        return mesh, file["group"][:], get_rows(path, file["fields"])


def load_included(path: Path) -> Rows | None:
    """What quadratic elements add to the adjoint fields, if the lead field includes it."""
    with reading(path, "forward") as file:
        return get_rows(path, file["corrections"]) if "corrections" in file else None


def mesh_behind(path: Path) -> Path | None:
    """The mesh's own file, if it is still in the folder. A matrix has none."""
    name = load_origin(path, "forward")["inputs"].get("mesh") if path.is_file() else None
    return path.parent.parent / name if name and (path.parent.parent / name).is_file() else None
