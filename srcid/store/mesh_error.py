"""The mesh's error: in the readings of sample sources, and maybe in the adjoint fields."""

from pathlib import Path

from srcid.common.rows import Rows
from srcid.model.mesh_error import SampledError
from srcid.store.hdf5 import Origin, get_rows, put, reading, writing


def save_mesh_error(
    path: Path, sampled: SampledError, corrections: Rows | None, origin: Origin
) -> None:
    with writing(path, "mesh_error", origin) as file:
        put(file, **sampled._asdict(), corrections=corrections)


def load_sampled_error(path: Path) -> SampledError:
    with reading(path, "mesh_error") as file:
        return SampledError(*(file[name][:] for name in SampledError._fields))


def has_corrections(path: Path) -> bool:
    with reading(path, "mesh_error") as file:
        return "corrections" in file


def load_corrections(path: Path) -> Rows:
    with reading(path, "mesh_error") as file:
        return get_rows(path, file["corrections"])
