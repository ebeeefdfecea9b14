"""One run at a time in a results folder."""

import fcntl
import sys
from pathlib import Path
from typing import IO

from srcid.errors import InputError, RunError
from srcid.store.atomic import remove_partial_files


def claim(folder: Path) -> IO[str]:
    """The folder is ours until the file returned is closed, or this process dies in any way."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("a")
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}. Choose another.") from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        raise RunError(
            f"another run is writing to {folder}. Wait for it, or choose another results folder."
        ) from None
    except OSError:
        print(f"srcid: {folder} has no file locks: start no second run there.", file=sys.stderr)
    else:
        remove_partial_files(folder)
    return lock
