"""The fixed names in a results folder, and file names for users' text."""

import hashlib
import re
from collections.abc import Collection, Iterable

SUMMARY, SOURCES, RESOLUTION = "summary.csv", "sources.csv", "resolution.csv"
CALIBRATION, MODEL_ERRORS = "calibration.csv", "model_errors.csv"
REPORT = "report.html"
STUDY = "study.yaml"
FIGURE_INDEX, EXPORT_INDEX = "figures/index.json", "paraview/index.json"
RESULT_FOLDERS = (
    "meshes", "sensors", "matrices", "measured", "synthetic", "forward", "operators", "resolution",
    "inversions", "calibrations", "model_errors", "mesh_errors", "scores",
)  # fmt: skip

# For globs. srcid removes files by such patterns, so they must fit no name that a person gives.
HEX = "[0-9a-f]"
KEY = HEX * 16

# After `case` and the swept keys.
SUMMARY_COLUMNS = (
    "frame", "method", "alpha", "residual", "found", "position_error", "operator", "file", "row",
    "rule", "true_sources", "note",
)  # fmt: skip
SOURCES_COLUMNS = (
    "frame", "method", "alpha", "x", "y", "z", "strength", "radius", "sd_x", "sd_y", "sd_z", "echo",
    "sd_strength", "rule",
)  # fmt: skip
# These came after the first release, in which a named axis could have one of their names.
LATER_SUMMARY_COLUMNS = {"l2_error": float, "overlap": float, "missed": int, "spurious": int}
LATER_SOURCES_COLUMNS = {
    "cov_xy": float, "cov_xz": float, "cov_yz": float, "verdict": str,
    "moment_x": float, "moment_y": float, "moment_z": float, "source": int, "time": float,
    "depth": float, "probability": float, "extent": float,
}  # fmt: skip
MODEL_ERRORS_COLUMNS = "term", "size", "low", "high", "stated", "share"


def yielding(columns: Iterable[str], swept: Collection[str]) -> list[str]:
    """Their names in a table with these swept keys, which keep theirs."""
    return [yielding([f"srcid.{name}"], swept)[0] if name in swept else name for name in columns]


def file_stem(text: str) -> str:
    """The text itself if it is safe as a name anywhere; else its safe part, and a hash."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", text).strip("_-")[:80]
    if safe and safe == text:
        return text
    return f"{safe or 'name'}_{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:6]}"
