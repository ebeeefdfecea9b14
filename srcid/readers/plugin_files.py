"""The files that a plugin is made of, found without running it."""

import ast
from pathlib import Path

from srcid.readers.text import MEGABYTE, first_bytes


def plugin_files(path: Path) -> list[Path]:
    """The file, and all that it imports from its own folder, at any depth."""
    files = [path]
    for file in files:  # which grows
        try:
            nodes = list(ast.walk(ast.parse(plugin_source(file))))
        except (SyntaxError, ValueError, RecursionError):
            continue  # running it will say so
        names = [
            alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names
        ]
        names += [
            n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.module and not n.level
        ]
        for top in sorted({name.partition(".")[0] for name in names} - {"srcid"}):
            found = [path.parent / f"{top}.py", *sorted((path.parent / top).rglob("*.py"))]
            files += [each for each in found if each.is_file() and each not in files]
    return files


def plugin_source(path: Path) -> bytes:
    first_bytes(path, 10 * MEGABYTE, "A plugin is a file of Python.")
    return path.read_bytes()
