"""The study that a path on the command line stands for."""

from pathlib import Path

from srcid.store.names import STUDY


def study_file(path: Path) -> Path:
    """A folder that `init` or `locate` wrote stands for the study in it."""
    return path / STUDY if (path / STUDY).is_file() else path
