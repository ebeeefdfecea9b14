"""Starts a stage of the srcid that belongs to this workflow, in whichever Python runs this file.

Under `--sdm conda` that Python has no srcid of its own, and in a checkout it may have another.
"""

import gc
import sys
import time
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path


def import_own_srcid() -> None:
    """By its path alone: the folder around it may hold packages built for another Python."""
    home = Path(__file__).resolve().parents[2]
    package = home if (home / "__init__.py").is_file() else home / "srcid"
    spec = spec_from_file_location("srcid", package / "__init__.py")
    if "srcid" not in sys.modules and spec and spec.loader:
        sys.modules["srcid"] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules["srcid"])


if __name__ == "__main__":
    began = time.perf_counter()
    gc.set_threshold(100_000)  # imports make many objects, and few are garbage
    import_own_srcid()
    from srcid.running.imports import import_h5py_quickly

    if "--rank-of" not in sys.argv:  # MPI ranks may need all of UCX
        import_h5py_quickly()
    from srcid.running.launch import main

    main(began)
