"""The limit that a container, or a queue's allocation, sets on this process's memory."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def memory_limit(process: Path = Path("/proc/self")) -> int | None:
    """In bytes: the least of those of its cgroup and of that one's ancestors, in v1 or v2."""
    limits = []
    for file in _limit_files(process):
        with suppress(OSError, ValueError):  # no limit is no file, or the word "max"
            limits.append(int(file.read_text()))
    return min(limits, default=None)


def _limit_files(process: Path) -> Iterator[Path]:
    groups: dict[str, Path] = {}  # by controller; that of v2 has no name
    for line in _lines(process / "cgroup"):
        _, controllers, group = line.split(":", 2)
        groups |= dict.fromkeys(controllers.split(","), Path(group))
    for line in _lines(process / "mountinfo"):
        mount, _, system = (part.split(" ") for part in line.partition(" - "))
        if system[0] == "cgroup2":
            controller, name = "", "memory.max"
        elif system[0] == "cgroup" and "memory" in system[-1].split(","):
            controller, name = "memory", "memory.limit_in_bytes"
        else:
            continue
        # A container may be shown only its own part of the tree.
        root, point = map(_path, mount[3:5])
        if controller in groups and groups[controller].is_relative_to(root):
            own = groups[controller].relative_to(root)
            yield from (point / folder / name for folder in (own, *own.parents))


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return []


def _path(field: str) -> Path:
    """The kernel writes a space or a backslash in octal."""
    return Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field))
