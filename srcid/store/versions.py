"""The version of srcid's file formats, and of the software that writes them."""

import sys
from numbers import Integral
from pathlib import Path

from srcid.errors import InputError
from srcid.version import VERSION

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "h5py", "petsc4py", "clarabel", "matplotlib")


def check_format(path: Path, version: object) -> None:
    if not isinstance(version, Integral):
        raise InputError(
            f"{path} has no format_version, so srcid did not write it. Check the path."
        )
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, from a newer srcid; this one reads up to "
            f"{FORMAT_VERSION}. Upgrade srcid."
        )


def library_versions() -> dict[str, str]:
    """Of srcid, Python, and the libraries that this process has used."""
    versions = {"srcid": VERSION, "python": sys.version.split()[0]}
    versions |= {name: sys.modules[name].__version__ for name in _LIBRARIES if name in sys.modules}
    if "firedrake" in sys.modules:
        from importlib.metadata import version

        versions["firedrake"] = version("firedrake")
    return versions
