"""The group `calibration`, in the forward file of a calibrated model."""

from pathlib import Path

import h5py

from srcid.model.calibration import Calibration
from srcid.model.sigma_modes import SigmaModes
from srcid.store.hdf5 import get, put, reading

_NUMBERS = ("frames", "settled")


def put_calibration(file: h5py.File, found: Calibration, left: SigmaModes) -> None:
    put(file, sigma_modes=vars(left))
    put(file, calibration={k: v for k, v in vars(found).items() if k not in _NUMBERS})
    file["calibration"].attrs.update({name: getattr(found, name) for name in _NUMBERS})


def load_calibration(path: Path) -> Calibration | None:
    """None if the frames did not call for one."""
    with reading(path, "forward") as file:
        if "calibration" not in file:
            return None
        numbers = {name: file["calibration"].attrs[name].item() for name in _NUMBERS}
        return Calibration(**get(file, "calibration"), **numbers)
