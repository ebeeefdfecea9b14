"""What the page adds to the paper's run."""

import sys
from pathlib import Path

import numpy as np

from benchmarks.timing import check, timed_command, within
from srcid.locations import WORKFLOW

_WRITE = """
import sys
from pathlib import Path
from srcid.render.page import write_page
from srcid.store.manifest import load_manifest
write_page(Path(sys.argv[1]), load_manifest(Path(sys.argv[1])))
"""


def run(folder: Path) -> None:
    snakemake = [sys.executable, "-m", "snakemake", "-s", WORKFLOW.parent / "Snakefile", "-c", 2]
    turns = []
    for out in ("first", "second", "third"):  # in turns, since this machine's speed may drift
        whole = timed_command([*snakemake, "--config", f"output={out}"], folder)[0]
        page = folder / out / "report.html"
        written = page.read_bytes()
        page.unlink()
        alone = timed_command([sys.executable, "-c", _WRITE, out], folder)[0]
        check(page.read_bytes() == written, "the page is the same as the workflow's")
        turns.append((alone, whole - alone))
    alone, rest = np.median(turns, axis=0)
    work = f"The paper's page of {len(written) / 1e6:.1f} MB, with the start of its process"
    within(work, alone, "The rest of the paper's run, on 2 cores", rest, 0.1)
