"""Time srcid beside a baseline that must give the same answer, and print the ratios."""

import argparse
import os
import platform
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from srcid.study.limits import amount, machine_mb

SPEED = (
    "maps",
    "forward",
    "project",
    "sloreta",
    "points",
    "eeg",
    "head",
    "figures",
    "page",
    "commands",
    "gaps",
)
LONG = (
    "growth",
    "uncertain",
    "mesh_error",
    "scale",
    "ranks",
    "large_matrix",
    "ten_million",
    "accuracy",
    "posterior",
    "dipoles",
    "ground",
    "coefficients",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "names", nargs="*", help=f"of {', '.join(SPEED + LONG)}; by default the first {len(SPEED)}"
    )
    names = parser.parse_args().names or SPEED
    if unknown := set(names) - {*SPEED, *LONG}:
        parser.error(f"no benchmark is called {unknown.pop()}")
    if len(names) == 1:
        with TemporaryDirectory(prefix="srcid-benchmark-") as folder:
            import_module(f"benchmarks.{names[0]}").run(Path(folder))
        return
    print(f"{os.cpu_count()} cores, {platform.machine()}, {amount(machine_mb())}\n")
    print(
        "| Work | srcid | Baseline | Its time | Ratio | Target | Met |\n" + "|---" * 7 + "|",
        flush=True,
    )
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"  # for both sides of each comparison
    for name in names:  # each in a fresh process, so that none warms another's caches
        subprocess.run([sys.executable, "-m", "benchmarks", name], check=True)


if __name__ == "__main__":
    main()
