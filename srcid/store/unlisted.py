"""Knowing srcid's files by their content, in a folder with no ledger.

The release 50e8064 kept none, and a copy of a folder may have lost its dot files.
"""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from srcid.store.names import KEY

_BEGINNINGS = {
    "summary.csv": r"case,.*frame,method,alpha,residual,found,position_error,operator,file,row,",
    "sources.csv": r"case,.*frame,method,alpha,x,y,z,strength,radius,sd_x,sd_y,sd_z,echo,",
    "resolution.csv": r"case,.*median_position_sd,p90_position_sd,median_signal_to_noise,",
    "calibration.csv": r"case,.*tag,(srcid\.)*sigma,(srcid\.)*factor,(srcid\.)*given\n",
    "model_errors.csv": r"case,.*term,(srcid\.)*size,(srcid\.)*low,(srcid\.)*high,.*share\n",
    "report.html": r"(?s)\s*<!doctype html>.*? · srcid</title>",
    "study.json": r'\{"format_version": \d+, "name": .*"variants": \[',
    "study.yaml": r"# Written by `srcid locate`",
}


def made_without_ledger(folder: Path) -> set[str]:
    names = set()
    if _holds_results(folder):
        names |= {name for name, start in _BEGINNINGS.items() if _begins(folder / name, start)}
    if folder.name in ("figures", "paraview") and _holds_results(folder.parent):
        endings = (".png", ".pdf") if folder.name == "figures" else ("",)
        for listing in ("index.json", ".made.json"):
            if stems := _listed_in(folder / listing):
                names |= {listing, *(stem + ending for stem in stems for ending in endings)}
    return {name for name in names if re.fullmatch(r"[\w.-]+", name)}


def _holds_results(folder: Path) -> bool:
    return any(folder.glob(f"operators/{KEY}.h5")) or any(folder.glob(f".stamps/{KEY}"))


def _begins(path: Path, pattern: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(re.match(pattern, file.read(20_000).decode(errors="replace")))


def _listed_in(path: Path) -> list[str]:
    with suppress(OSError, ValueError, TypeError, KeyError):
        content: Any = json.loads(path.read_bytes())
        if path.name != "index.json":
            return list(map(str, content))
        if "format_version" in content:
            return list(map(str, content.get("files") or [f["name"] for f in content["figures"]]))
    return []
