"""The paper's figures, in processor time, beside the first release's code from git's history."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.timing import check, checkout_of, within
from srcid.locations import PACKAGE

RELEASE = "50e8064"
_TIMED = """
import sys, time
from pathlib import Path
from srcid.{} import load_manifest
from srcid.{}.figures.draw import draw_figures
folder, began = Path(sys.argv[1]), time.process_time()
draw_figures(folder, load_manifest(folder), 1)
print(time.process_time() - began, len(list(folder.glob("figures/*.p??"))))
"""


def run(folder: Path) -> None:
    # Each draws its own study's results: the older code cannot read the newer files.
    checkouts = {"ours": PACKAGE.parent, "theirs": checkout_of(RELEASE, folder)}

    def python(side: str, *arguments: str) -> bytes:
        environment = os.environ | {"PYTHONPATH": str(checkouts[side])}
        return subprocess.check_output([sys.executable, *arguments], cwd=folder, env=environment)

    def drawn(side: str, *modules: str) -> list[float]:
        shutil.rmtree(folder / side / "figures", ignore_errors=True)
        return list(map(float, python(side, "-c", _TIMED.format(*modules), side).split()))

    for side, checkout in checkouts.items():
        python(side, "-m", "srcid", "tables", str(checkout / "config/config.yaml"), "--out", side)
    turns = [
        drawn("ours", "store.manifest", "render")
        + drawn("theirs", "files.formats.manifest", "report")
        for _ in range(3)
    ]
    ours, count, theirs, their_count = np.median(turns, axis=0)
    check(count == their_count > 0, "both write the same number of files")
    work = f"The paper's {count / 2:.0f} figures, as PNG and PDF, in processor time"
    within(work, ours, f"The code of {RELEASE}", theirs, 0.5)
