"""How well a source in each cell can be seen and placed."""

from pathlib import Path

from srcid.inverse.resolution import Resolution
from srcid.store.hdf5 import Origin, put, reading, writing


def save_resolution(path: Path, resolution: Resolution, origin: Origin) -> None:
    with writing(path, "resolution", origin) as file:
        put(file, **resolution._asdict())


def load_resolution(path: Path) -> Resolution:
    with reading(path, "resolution") as file:
        return Resolution(*(file[name][:] for name in Resolution._fields))
