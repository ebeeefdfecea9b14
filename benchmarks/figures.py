"""The paper's figures, in processor time, beside the first release's code from git's history."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.timing import check, timed_command, within
from srcid.locations import PACKAGE, PAPER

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
    archive = ["git", "-C", PACKAGE.parent, "archive", "--output", folder / "old.tar", RELEASE]
    timed_command(archive, folder)
    shutil.unpack_archive(folder / "old.tar", folder / "old")
    timed_command([sys.executable, "-m", "srcid", "tables", PAPER, "--out", "paper"], folder)

    def drawn(checkout: Path, *modules: str) -> list[float]:
        shutil.rmtree(folder / "paper" / "figures", ignore_errors=True)
        command = [sys.executable, "-c", _TIMED.format(*modules), "paper"]
        printed = subprocess.check_output(
            command, cwd=folder, env=os.environ | {"PYTHONPATH": str(checkout)}
        )
        return list(map(float, printed.split()))

    turns = [
        drawn(PACKAGE.parent, "store.manifest", "render")
        + drawn(folder / "old", "files.formats.manifest", "report")
        for _ in range(3)
    ]
    ours, count, theirs, their_count = np.median(turns, axis=0)
    check(count == their_count > 0, "both write the same number of files")
    work = f"The paper's {count / 2:.0f} figures, as PNG and PDF, in processor time"
    within(work, ours, f"The code of {RELEASE}", theirs, 0.5)
