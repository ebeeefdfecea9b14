"""Opening an HDF5 file that others may hold open, and telling damage from other trouble."""

import errno
import os
from pathlib import Path

import h5py

from srcid.errors import InputError


def open_hdf5(path: Path, link: str = "") -> h5py.File:
    """To read, and if possible with no lock, since shared file systems may lack them.

    `link` names an entry that may lead to another file, which gets the same kind of lock.
    """
    # Where this process has the file open already, HDF5 insists on the same kind of lock.
    for locking in (False, None, True):
        try:
            file = h5py.File(path, "r", locking=locking)
        except OSError as error:
            if not _is_of_locks(error):
                raise
            continue
        if not (link and _is_barred(file, link)):
            return file
        file.close()
    return h5py.File(path, "r", locking="best-effort")


def _is_of_locks(error: Exception) -> bool:
    return "locking" in str(error) and "don't match" in str(error)


def _is_barred(file: h5py.File, link: str) -> bool:
    """Whether the kind of lock keeps it from following the link. Its reader meets other faults."""
    try:
        file[link]
    except (OSError, KeyError, RuntimeError) as error:
        return _is_of_locks(error)
    return False


def refuse_if_sound(path: Path, error: Exception) -> None:
    """Name the cause of an error in reading, unless it is the file's content."""
    if "already open for write" in str(error) or isinstance(error, BlockingIOError):
        raise InputError(
            f"{path} is open for writing in another program. Close it there. If that program "
            "has crashed, release the file with `h5clear -s`."
        ) from None
    number = getattr(error, "errno", None)
    if number and number not in (errno.EINVAL, errno.EOVERFLOW):  # these come of a wild address
        cause = f"{path} cannot be read ({os.strerror(number)})"
        raise InputError(f"{cause}. Check its permissions and its disk.") from None
