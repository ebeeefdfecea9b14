"""What the page adds to the paper's run."""

import sys
from pathlib import Path

import numpy as np

from benchmarks.timing import check, timed_command, timed_paper, within

_WRITE = """
import sys, time
from pathlib import Path
from srcid.running.imports import import_h5py_quickly
import_h5py_quickly()  # as a job does
from srcid.render.page import write_page
from srcid.store.manifest import load_manifest
folder, began = Path(sys.argv[1]), time.perf_counter()
write_page(folder, load_manifest(folder))
print(time.perf_counter() - began)
"""


def run(folder: Path) -> None:
    turns = []
    for out in ("first", "second", "third"):  # in turns, since this machine's speed may drift
        whole = timed_paper(folder, out)
        page = folder / out / "report.html"
        written = page.read_bytes()
        page.unlink()
        alone, printed = timed_command([sys.executable, "-c", _WRITE, out], folder)
        check(page.read_bytes() == written, "the page is the same as the workflow's")
        turns.append((float(printed), alone, whole - alone))
    making, alone, rest = np.median(turns, axis=0)
    work = f"Making the paper's page, of {len(written) / 1e6:.1f} MB"
    within(work, making, "The rest of the paper's run, on 2 cores", rest, 0.1)
    within("The same, with the start of its process", alone, "The same", rest, 0.1)
