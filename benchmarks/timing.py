"""Timing, checking and printing a comparison."""

import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from srcid.common.arrays import Floats
from srcid.locations import PACKAGE, WORKFLOW

Result = TypeVar("Result")
SRCID = [sys.executable, "-m", "srcid"]


def timed(
    work: Callable[[], Result], repeats: int = 3, before: Callable[[], object] = tuple
) -> tuple[float, Result]:
    """The least time of several tries, and the last result. `before` is not timed."""
    times = []
    for _ in range(repeats):
        before()
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def timed_command(command: Sequence[Any], folder: Path, repeats: int = 1) -> tuple[float, str]:
    def work() -> str:
        done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"{command} failed:\n{done.stdout}{done.stderr}")
        return done.stdout + done.stderr

    return timed(work, repeats)


def checkout_of(commit: str, folder: Path) -> Path:
    """From git's history."""
    archive = ["git", "-C", PACKAGE.parent, "archive", "--output", folder / "old.tar", commit]
    timed_command(archive, folder)
    shutil.unpack_archive(folder / "old.tar", folder / "old")
    return folder / "old"


def timed_paper(folder: Path, output: str) -> float:
    """By Snakemake, on 2 cores."""
    snakemake = [sys.executable, "-m", "snakemake", "-s", WORKFLOW.parent / "Snakefile", "-c", 2]
    return timed_command([*snakemake, "--config", f"output={output}"], folder)[0]


def check(holds: object, claim: str) -> None:
    if not holds:
        raise SystemExit(f"The benchmark is void: it is not true that {claim}.")


def check_same(ours: Floats, theirs: Floats, tolerance: float, what: str) -> None:
    difference = np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)
    check(
        difference < tolerance, f"{what} agree to {tolerance:g} (they differ by {difference:.1e})"
    )


def faster(work: str, ours: float, baseline: str, theirs: float, target: float) -> None:
    ratio = theirs / ours
    _row(work, ours, baseline, theirs, f"{ratio:.3g} times faster", f"{target:g}", ratio >= target)


def within(work: str, ours: float, baseline: str, theirs: float, target: float) -> None:
    ratio = ours / theirs
    _row(work, ours, baseline, theirs, f"{ratio:.3g} times as long", f"{target:g}", ratio <= target)


def _row(
    work: str, ours: float, baseline: str, theirs: float, ratio: str, target: str, met: bool
) -> None:
    cells = (
        work,
        f"{ours:.3g} s",
        baseline,
        f"{theirs:.3g} s",
        ratio,
        target,
        "yes" if met else "NO",
    )
    print(f"| {' | '.join(cells)} |", flush=True)
