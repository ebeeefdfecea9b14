"""What a process of srcid's own does before anything else imports h5py."""

import os


def import_h5py_quickly() -> None:
    """An HDF5 built for MPI loads UCX, which can spend 0.4 s hooking the memory allocator.

    Only MPI between nodes needs those hooks, so the setting is not passed on to other processes.
    """
    if "UCX_MEM_EVENTS" not in os.environ:
        os.environ["UCX_MEM_EVENTS"] = "no"
        try:
            import h5py  # noqa: F401
        finally:
            del os.environ["UCX_MEM_EVENTS"]
