"""Users' files are known by their content, not by their name or date."""

import hashlib
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from pydantic import SkipValidation

from srcid.errors import InputError


class UserFile(NamedTuple):
    path: SkipValidation[str]  # pydantic would refuse one that is not UTF-8
    sha256: str

    def check_unchanged(self, role: str) -> None:
        """Results are named by the content at planning, so the file must still have it."""
        if content_hash(role, Path(self.path)) != self.sha256:
            raise InputError(
                f"{self.path} changed after the run began. Run the same command again."
            )


def content_hash(role: str, path: Path) -> str:
    """SHA-256 of a file; of a mesh or a plugin, together with the files that it refers to."""
    try:
        status = path.stat()
        if role == "mesh":
            from srcid.readers.meshes.read import mesh_files as parts_of
        elif role.startswith("plugins"):
            from srcid.readers.plugin_files import plugin_files as parts_of
        else:
            return _of_file(path, status.st_mtime_ns, status.st_size)
        hashes = [content_hash("part", part) for part in parts_of(path)]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    return hashes[0] if len(hashes) == 1 else hashlib.sha256("".join(hashes).encode()).hexdigest()


@lru_cache(maxsize=4096)
def _of_file(path: Path, modified: int, size: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
