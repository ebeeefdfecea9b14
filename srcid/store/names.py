"""The fixed names in a results folder, and file names for users' text."""

import hashlib
import re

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

# The columns after `case` and the swept keys, each with the type of its cells.
SCORE_COLUMNS = {"l2_error": float, "overlap": float, "missed": int, "spurious": int}
SUMMARY_COLUMNS = {
    "frame": str, "method": str, "alpha": float, "residual": float, "found": int,
    "position_error": float, "operator": str, "file": str, "row": int, "rule": str,
    "true_sources": int, "note": str, **SCORE_COLUMNS,
}  # fmt: skip
SOURCES_COLUMNS = {
    "frame": str, "method": str, "alpha": float, "x": float, "y": float, "z": float,
    "strength": float, "radius": float, "sd_x": float, "sd_y": float, "sd_z": float, "echo": bool,
    "sd_strength": float, "rule": str, "cov_xy": float, "cov_xz": float, "cov_yz": float,
    "verdict": str, "moment_x": float, "moment_y": float, "moment_z": float, "source": int,
    "time": float, "depth": float, "probability": float, "extent": float,
}  # fmt: skip
MODEL_ERRORS_COLUMNS = "term", "size", "low", "high", "stated", "share"


def file_stem(text: str) -> str:
    """The text itself if it is safe as a name anywhere; else its safe part, and a hash."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", text).strip("_-")[:80]
    if safe and safe == text:
        return text
    return f"{safe or 'name'}_{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:6]}"
