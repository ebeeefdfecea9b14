"""Running a study's Python files, for the methods and scores that they register."""

import ast
import importlib
import sys
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from types import ModuleType

from srcid.errors import InputError
from srcid.inverse.plugins import IN_PROCESS, Plugins, blamed, collected
from srcid.readers.text import MEGABYTE, first_bytes
from srcid.readers.user_file import UserFile

_helpers: set[str] = set()  # the modules that plugins have imported from beside themselves


def load_plugins(files: Iterable[UserFile], in_process: bool = False) -> Plugins:
    """With `in_process`, what this process has registered too, unless a file has that name."""
    found = Plugins()
    for file in files:
        own = plugins_in(file)
        for name in (found.methods.keys() & own.methods) | (found.scores.keys() & own.scores):
            raise InputError(f"{file.path}: an earlier file has '{name}' too. Rename one of them.")
        found |= own
    return IN_PROCESS | found if in_process else found


@lru_cache(64)
def plugins_in(file: UserFile) -> Plugins:
    path = Path(file.path).absolute()
    module = ModuleType(f"srcid_plugin_{file.sha256[:16]}")
    sys.modules[module.__name__] = module  # dataclasses and pickle look there
    module.__file__, source, folder = str(path), _source(path), str(path.parent)
    beside = {
        part.relative_to(folder).parts[0].removesuffix(".py") for part in plugin_files(path)[1:]
    }
    # A helper may have been edited, or another study's may have the same name.
    for stale in [key for key in sys.modules if key.partition(".")[0] in beside & _helpers]:
        del sys.modules[stale]
    _helpers.update(beside - sys.modules.keys())
    importlib.invalidate_caches()
    sys.path.insert(0, folder)
    # Python takes cached code for current if the file's size and second are the same.
    writes, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        with collected() as found:
            exec(compile(source, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(blamed(error, str(path))) from error
    finally:
        sys.dont_write_bytecode = writes
        sys.path.remove(folder)
    if beside and folder not in sys.path:  # for an import within a function
        sys.path.append(folder)
    if not (found.methods or found.scores):
        raise InputError(
            f'{path} registers nothing. Put @srcid.method("name") or @srcid.score("name") above a '
            "function."
        )
    return found


def plugin_files(path: Path) -> list[Path]:
    """The file, and all that it imports from its own folder, at any depth."""
    files = [path]
    for file in files:  # which grows
        try:
            nodes = list(ast.walk(ast.parse(_source(file))))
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


def _source(path: Path) -> bytes:
    first_bytes(path, 10 * MEGABYTE, "A plugin is a file of Python.")
    return path.read_bytes()
