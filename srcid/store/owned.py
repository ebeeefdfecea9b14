"""Which of the files with plain names srcid made, and so may replace or remove.

Each folder has a ledger of their names and SHA-256, so a file that the user has edited is theirs.
A line is added before the file gets its name: however a run ends, the ledger knows what it left.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from srcid.errors import InputError, listed
from srcid.store.atomic import replacing, write_text

_LEDGER = ".srcid-made"
Entry = tuple[str, str]  # a hash and a name


def refuse_foreign(paths: Iterable[Path]) -> None:
    """Refuse to go on if writing these would cost the user a file."""
    present = [path for path in paths if os.path.lexists(path)]
    ledgers = {folder: _entries(folder) for folder in {path.parent for path in present}}
    if foreign := [path for path in present if not _is_among(path, ledgers[path.parent])]:
        raise InputError(
            f"the results would replace {listed(foreign, 20)}, which srcid has no record of "
            "making, or which changed since. Choose another --out or output, or move what is in "
            "the way."
        )


@contextmanager
def publishing(path: Path) -> Iterator[Path]:
    """As `replacing`, for a name that a file of the user's could have too."""
    with replacing(path) as partial:
        yield partial
        refuse_foreign([path])
        with (path.parent / _LEDGER).open("a", encoding="utf-8") as ledger:
            ledger.write(f"\n{_hash(partial)} {path.name}")  # after a line cut short, too


def publish_text(path: Path, text: str) -> None:
    with publishing(path) as partial:
        partial.write_text(text, encoding="utf-8")


def publish_json(path: Path, content: Any) -> None:
    publish_text(path, json.dumps(content) + "\n")


def made_in(folder: Path) -> set[str]:
    """The names that srcid has written there. Some may be gone, or edited."""
    return {name for _, name in _entries(folder)}


def remove_made(folder: Path, names: Iterable[str]) -> None:
    """Remove those of these files that are still srcid's, and bring the ledger up to date."""
    if not folder.is_dir():
        return
    entries, doomed = _entries(folder), set(names)
    own = {(_hash(folder / name), name) for name in {name for _, name in entries}} & entries
    for _, name in own:
        if name in doomed:
            (folder / name).unlink(missing_ok=True)
    write_text(folder / _LEDGER, "\n".join(sorted(" ".join(e) for e in own if e[1] not in doomed)))


def _is_among(path: Path, entries: set[Entry]) -> bool:
    """Without regard to case, as on some file systems."""
    hashes = {digest for digest, name in entries if name.lower() == path.name.lower()}
    return bool(hashes) and _hash(path) in hashes


def _entries(folder: Path) -> set[Entry]:
    try:
        lines = (folder / _LEDGER).read_text(encoding="utf-8", errors="replace").splitlines()
    except (FileNotFoundError, NotADirectoryError):
        return set()
    return {(line[:64], line[65:]) for line in lines if line[65:] and not {*"/\0"} & {*line}}


def _hash(path: Path) -> str:
    """Empty if it is not a file."""
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
