"""The processor time that the paper's figures take."""

import sys
from pathlib import Path

import numpy as np

from benchmarks.timing import SRCID, check, timed_command
from srcid.locations import PAPER

_DRAW = """
import time
from pathlib import Path
from srcid.render.figures.draw import draw_figures
from srcid.store.manifest import load_manifest
folder, began = Path("paper"), time.process_time()
draw_figures(folder, load_manifest(folder), 1)
print(time.process_time() - began)
"""


def run(folder: Path) -> None:
    timed_command([*SRCID, "tables", PAPER, "--out", "paper"], folder)
    turns = [float(timed_command([sys.executable, "-c", _DRAW], folder)[1]) for _ in range(3)]
    count = len(list(folder.glob("paper/figures/*.png")))
    check(count, "the figures are drawn")
    print(f"The paper's {count} figures, as PNG and PDF: {np.median(turns):.3g} s", flush=True)
