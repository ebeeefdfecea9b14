"""The examples in the manual's pages, for tests to run."""

import os
import re
import subprocess
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


def blocks(page, language) -> list[str]:
    """The fenced blocks in this language. `page` is a path within the checkout."""
    text = (CHECKOUT / page).read_text(encoding="utf-8")
    fenced = re.findall(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)
    return [block for found, block in fenced if found == language]


def run_block(block, folder):
    """Run an `sh` block and return what it prints. The tests are already inside `./run`."""
    script = re.sub(r"^\./run ", "", block, flags=re.MULTILINE)
    # Without what an MPI started by another test leaves in the C environment.
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        cwd=folder,
        env=dict(os.environ),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, f"{block}\n{done.stdout}\n{done.stderr}"
    return done.stdout
