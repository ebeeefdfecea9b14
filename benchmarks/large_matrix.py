"""A lead field of over 2 GiB, which is past what MPI can send at once, on two ranks and on one."""

from pathlib import Path

import h5py

from benchmarks.studies import write_study
from benchmarks.timing import SRCID, check, check_same, timed_command


def run(folder: Path) -> None:
    case = {
        "grid": {"source": 168, "state": 168},
        "pde": {"epsilon": 1},
        "source": "dipole",
        "observe": {"sensors": {"count": 5000}},
        "noise": {"level": 0.01},
        "methods": "I",
        "resolution": False,
    }
    seconds, rows = {}, {}
    for ranks in (2, 1):
        flags = ["--cores", 2, "--until", "forward", "--set-resources", f"forward:tasks={ranks}"]
        study = write_study(folder, f"on_{ranks}", large=case)
        seconds[ranks] = timed_command([*SRCID, "run", study, *flags], folder)[0]
        with h5py.File(next(folder.glob(f"on_{ranks}/forward/*.h5"))) as file:
            check(file["matrix"].nbytes > 2**31, "the lead field has over 2 GiB")
            rows[ranks] = file["matrix"][499::500]
    check_same(rows[2], rows[1], 1e-8, "the two lead fields")
    print(f"They agree. 2 ranks took {seconds[2]:.0f} s, and 1 rank {seconds[1]:.0f} s.")
