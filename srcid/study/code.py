"""A hash of the code that each stage runs, so that changing it reruns that stage and no other."""

import hashlib
import re
from functools import cache
from pathlib import Path

from srcid.locations import PACKAGE

_IMPORT = re.compile(r"^\s*from srcid\.([\w.]+) import", re.MULTILINE)
_NO_BEARING = {"errors", "progress", "version", "settings", "files.versions"}


@cache
def code_hash(*modules: str) -> str:
    """Of these modules of srcid, such as `stages.mesh`, and all that they import from it."""
    seen: set[str] = set()
    waiting = list(modules)
    while waiting:
        if (module := waiting.pop()) not in seen | _NO_BEARING:
            seen.add(module)
            waiting += _IMPORT.findall(_source(module).decode())
    digest = hashlib.sha256()
    for module in sorted(seen):
        digest.update(_source(module))
    return digest.hexdigest()


@cache
def _source(module: str) -> bytes:
    """With the templates of the same name beside it."""
    path = PACKAGE / Path(*module.split("."))
    files = [path / "__init__.py"] if path.is_dir() else sorted(path.parent.glob(f"{path.name}.*"))
    return b"".join(file.read_bytes() for file in files)
