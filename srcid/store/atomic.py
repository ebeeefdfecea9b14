"""A file appears whole under its name, or not at all."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from srcid.store.names import HEX, RESULT_FOLDERS

_PARTIAL = ".partial-"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A name of this process's own to write to, which becomes `path` if all goes well.

    A job that outlives a killed run then cannot touch what the next run writes.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{_PARTIAL}{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        yield partial
        with partial.open("rb") as file:
            os.fsync(file.fileno())  # a full network disk may say so only now
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content) + "\n")


def remove_partial_files(folder: Path) -> None:
    """Free the space that killed jobs took. Only the holder of the folder's lock may."""
    for home in ("", "figures", "paraview", ".stamps", *RESULT_FOLDERS):
        for ending in ("", ".*"):
            for leftover in (folder / home).glob(_PARTIAL + HEX * 12 + ending):
                leftover.unlink(missing_ok=True)
