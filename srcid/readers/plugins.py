"""Running a study's Python files, for the methods, scores and equations that they register."""

import builtins
import importlib
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import cache_from_source
from pathlib import Path
from types import ModuleType

from srcid.common.plugins import IN_PROCESS, Plugins, blamed, collected
from srcid.errors import InputError, RunError
from srcid.pde.environment import guarded_imports
from srcid.readers.plugin_files import plugin_files, plugin_source
from srcid.readers.user_file import UserFile

_loaded: dict[str, tuple[str, Plugins]] = {}  # by path, with the content's hash
_running: set[str] = set()
_helpers: set[Path] = set()  # the modules that plugins import from beside themselves


def load_plugins(files: Iterable[UserFile], in_process: bool = False) -> Plugins:
    """With `in_process`, what this process has registered too, unless a file has that name."""
    found = Plugins()
    for file in files:
        own = plugins_in(file)
        for _, name in found.names() & own.names():
            raise InputError(f"{file.path}: an earlier file has '{name}' too. Rename one of them.")
        found |= own
    return IN_PROCESS | found if in_process else found


def plugins_in(file: UserFile) -> Plugins:
    """A file is run again only if it, or a module beside it, has changed."""
    if file.path in _running:
        raise InputError(
            "the file runs a study that names it as a plugin. Put that call under "
            '`if __name__ == "__main__":`.'
        )
    if file.path not in _loaded or _loaded[file.path][0] != file.sha256:
        _running.add(file.path)
        try:
            _loaded[file.path] = (
                file.sha256,
                _run(Path(file.path), f"srcid_plugin_{file.sha256[:16]}"),
            )
        finally:
            _running.remove(file.path)
    return _loaded[file.path][1]


def _run(path: Path, name: str) -> Plugins:
    module = sys.modules[name] = ModuleType(name)  # dataclasses and pickle look there
    module.__file__, source = str(path), plugin_source(path)
    try:
        with _importing_beside(path), guarded_imports(), collected() as found:
            vars(module)["__builtins__"] = vars(builtins).copy()  # its functions keep the guard
            exec(compile(source, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        kind = RunError if isinstance(error, RunError) else InputError
        raise kind(blamed(error, str(path))) from error
    if not found.names():
        raise InputError(
            f'{path} registers nothing. Put @srcid.method("name"), @srcid.score("name") or '
            '@srcid.equation("name") above a function.'
        )
    return found


@contextmanager
def _importing_beside(path: Path) -> Iterator[None]:
    """The modules in its folder are imported as they are now, since jobs are named by that."""
    folder, parts = str(path.parent), plugin_files(path)[1:]
    tops = {part.relative_to(folder).parts[0].removesuffix(".py") for part in parts}
    _helpers.update(parts)
    for key in [key for key in sys.modules if key.partition(".")[0] in tops]:
        if Path(getattr(sys.modules[key], "__file__", None) or "").absolute() in _helpers:
            del sys.modules[key]  # an older one, or another study's of the same name
    importlib.invalidate_caches()
    # Python takes cached code for current if the file's size and second are the same.
    for part in parts:
        with suppress(OSError):
            Path(cache_from_source(str(part))).unlink()
    sys.path.insert(0, folder)
    try:
        yield
    finally:
        sys.path.remove(folder)
    if parts and folder not in sys.path:  # for an import within a function
        sys.path.append(folder)
