"""The points that a case reads, once they are placed on its mesh."""

from pathlib import Path

import h5py

from srcid.geometry.observation import Observation
from srcid.store.hdf5 import Origin, get, put, reading, writing


def put_sensors(file: h5py.File, seen: Observation) -> None:
    put(file, sensors={key: value for key, value in vars(seen).items() if key != "notes"})


def save_sensors(path: Path, seen: Observation, unplaced: list[str], origin: Origin) -> None:
    with writing(path, "sensors", origin) as file:
        put_sensors(file, seen)
        put(file, unplaced=unplaced)


def load_sensors(path: Path) -> tuple[Observation, list[str]]:
    """The second item names the sensors that the user's file gives no position."""
    with reading(path, "sensors") as file:
        return Observation(**get(file, "sensors")), get(file, "unplaced")
