"""A hash of the code that a stage runs, so that changing it reruns that stage and no other.

It is taken of syntax trees, so comments, docstrings and layout are not part of it.
"""

import ast
import hashlib
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, NamedTuple

from srcid.locations import PACKAGE

# Wording, progress, estimates and version numbers change no result.
NO_BEARING = {
    "srcid",
    "srcid.common.progress",
    "srcid.common.settings",
    "srcid.errors",
    "srcid.stages.cost",
    "srcid.store.versions",
    "srcid.version",
}
_TEMPLATES = (".j2", ".css", ".js")  # such a file counts with the module whose name it starts with
_REGISTRIES = {"METHODS", "STAGES"}  # a new entry changes nothing for the others


class _Module(NamedTuple):
    digest: bytes
    imports: set[str]


@cache
def code_hash(*modules: str) -> str:
    return hashlib.sha256(b"".join(_read(m).digest for m in sorted(closure(*modules)))).hexdigest()


def closure(*modules: str) -> set[str]:
    """These modules, and all of srcid's that they import in any way and at any depth."""
    found: set[str] = set()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in found and module not in NO_BEARING:
            found.add(module)
            waiting += [*_read(module).imports, module.rpartition(".")[0]]
    return found


@cache
def _file(module: str) -> Path | None:
    """None if srcid has no such module."""
    top, *parts = module.split(".")
    path = PACKAGE.joinpath(*parts)
    files = (path / "__init__.py", path.with_name(f"{path.name}.py")) if top == "srcid" else ()
    # Not by exists(): a file system that ignores case would find operator.py for `Operator`.
    return next((file for file in files if file in _sources()), None)


@cache
def _sources() -> set[Path]:
    return set(PACKAGE.rglob("*.py"))


@cache
def _read(module: str) -> _Module:
    file = _file(module)
    assert file is not None, module
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    words: list[str] = []
    imports: set[str] = set()
    # Each node, then its fields in order. Empty fields are skipped, since Pythons differ in them.
    waiting: list[Any] = [ast.parse(file.read_bytes())]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.Import):
            imports.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), package)
            imports.update([home], (f"{home}.{alias.name}" for alias in node.names))
        words.append(type(node).__name__)
        for name in node._fields:
            value = getattr(node, name, None)
            if isinstance(value, ast.AST):
                waiting.append(value)
                words.append(name)
            elif isinstance(value, list):
                kept = [v for v in value if isinstance(v, ast.AST) and _has_bearing(v, package)]
                waiting += kept
                # Not every item is a node: `global` lists strings, and {**x} has the key None.
                bare = [(i, v) for i, v in enumerate(value) if not isinstance(v, ast.AST)]
                words += [f"{name} {len(kept)} {bare}"] if kept or bare else []
            elif value is not None:
                words.append(f"{name} {value!r}")
    templates = sorted(p for p in file.parent.glob(f"{file.stem}.*") if p.suffix in _TEMPLATES)
    content = [f"{module} {words}".encode(errors="replace"), *map(Path.read_bytes, templates)]
    return _Module(hashlib.sha256(b"".join(content)).digest(), set(filter(_file, imports)))


def _has_bearing(node: ast.AST, package: str) -> bool:
    if isinstance(node, ast.Expr):
        return not isinstance(node.value, ast.Constant)  # a docstring
    if isinstance(node, ast.FunctionDef):
        return (package, node.name) != ("srcid.stages", "cost")
    if isinstance(node, ast.Assign):
        return getattr(node.targets[0], "id", "") not in _REGISTRIES
    return True
