"""How well a source in each cell can be seen and placed."""

from pathlib import Path

from srcid.inverse.resolution import Resolution
from srcid.store.hdf5 import Origin, get, put, reading, writing


def save_resolution(
    path: Path, unit: Resolution, found: tuple[float, Resolution] | None, origin: Origin
) -> None:
    """For a source of strength 1, and maybe for one as strong as those found."""
    with writing(path, "resolution", origin) as file:
        put(file, **unit._asdict(), found=found and found[1]._asdict())
        if found:
            file["found"].attrs["strength"] = found[0]


def load_resolution(path: Path) -> Resolution:
    """For a source of strength 1."""
    with reading(path, "resolution") as file:
        return Resolution(*(file[name][:] for name in Resolution._fields))


def load_as_found(path: Path) -> tuple[float, Resolution] | None:
    """For a source as strong as those found, with that strength."""
    with reading(path, "resolution") as file:
        if "found" not in file:
            return None
        return float(file["found"].attrs["strength"]), Resolution(**get(file, "found"))
