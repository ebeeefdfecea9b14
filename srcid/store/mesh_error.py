"""The mesh's error in the readings of sample sources."""

from pathlib import Path

from srcid.pde.mesh_error import SampledError
from srcid.store.hdf5 import Origin, put, reading, writing


def save_mesh_error(path: Path, sampled: SampledError, origin: Origin) -> None:
    with writing(path, "mesh_error", origin) as file:
        put(file, **sampled._asdict())


def load_sampled_error(path: Path) -> SampledError:
    with reading(path, "mesh_error") as file:
        return SampledError(*(file[name][:] for name in SampledError._fields))
