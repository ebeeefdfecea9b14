"""The folder `inputs` of a results folder, where inputs in memory are kept, named by content."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from srcid.errors import InputError, at, cause_of
from srcid.readers.matrices.read import read_matrix
from srcid.readers.tables.points import read_points
from srcid.readers.user_file import content_hash
from srcid.running.in_memory.content import Content, numbered
from srcid.running.in_memory.keys import FILE_KEYS, Held
from srcid.running.in_memory.matrices import matrix_content
from srcid.running.in_memory.meshes import mesh_content
from srcid.running.in_memory.points import points_content
from srcid.running.in_memory.readings import readings_content
from srcid.store.atomic import replacing
from srcid.study.case import Case
from srcid.study.study import Study, with_home

_WRITERS = {
    "domain.mesh": mesh_content,
    "observe.sensors": points_content,
    "positions": points_content,
    "matrix": matrix_content,
    "noise.covariance": matrix_content,
}
Names = tuple[str, ...]


class InputFolder:
    def __init__(self, study: Study, held: Held) -> None:
        self._study, self._held = study, held
        self._home = study.folder.absolute() / "inputs"
        self._paths: dict[tuple[str, str, Names], str] = {}
        self._names: dict[str, Names] = {}  # of each file's rows
        self._made: list[Path] = []  # folders before what is in them

    @contextmanager
    def filled(self) -> Iterator[Study]:
        """The study with files in place of its labels. If it is refused, the new files go."""
        try:
            combinations = []
            for each in self._study.combinations:
                with at(self._study.source), at(each.place):
                    combinations.append(each._replace(case=self._with_files(each.case)))
            yield replace(self._study, combinations=combinations)
        except Exception as error:
            for path in reversed(self._made):
                with suppress(OSError):  # a folder that holds something else by now
                    path.rmdir() if path.is_dir() else path.unlink()
            self.reword(error)
            raise

    def reword(self, error: Exception) -> None:
        """Speak of keys and rows, since the user never saw these files and their lines."""
        if not isinstance(error, InputError):
            return
        text = str(error)
        for (key, *_), path in self._paths.items():
            if f"{path}, line " in text:
                text = text.replace(f"{path}, line 1:", f"{path}:")
                text = re.sub(r"\bline (\d+)", lambda line: f"row {int(line[1]) - 2}", text)
            text = text.replace(f"{key}: {path}", key).replace(path, key)
            text = text.replace(f"{key}: {Path(path).name}", f"{key}: it")
            text = text.replace(Path(path).name, f"`{key}`")
        error.args = (text,)

    def _with_files(self, case: Case) -> Case:
        for key in FILE_KEYS:
            label = _value(case, key)
            if isinstance(label, str) and (key, label) in self._held:
                known = self._known(case) if key == "data" else ()
                with at(key):
                    case = _changed(case, key, self._path(key, label, known))
        return case

    def _path(self, key: str, label: str, known: Names) -> str:
        if (key, label, known) not in self._paths:
            given = self._held[key, label]
            content = (
                readings_content(given, [*known] or None) if key == "data" else _WRITERS[key](given)
            )
            self._paths[key, label, known] = path = self._store(key, content)
            self._names[path] = tuple(content.names or ())
        return self._paths[key, label, known]

    def _known(self, case: Case) -> Names:
        """The names of the sensors, or of the matrix's rows. The planner reports a faulty file."""
        name = case.observe.table or case.matrix
        assert name
        if name not in self._names:
            path, self._names[name] = self._study.base / with_home(name), ()
            with suppress(InputError):
                names = _rows(path) if case.matrix else read_points(path, named=True).names
                self._names[name] = tuple(names)
        return self._names[name]

    def _store(self, key: str, content: Content) -> str:
        digest = hashlib.sha256(content.data).hexdigest()
        path = self._home / f"{key.rpartition('.')[2]}-{digest[:16]}{content.suffix}"
        if os.path.lexists(path):
            if path.is_file() and content_hash("part", path) == digest:
                return str(path)
            raise InputError(f"its copy would replace {path}, which has changed. Move that away.")
        self._made += [new for new in (*path.parents[::-1], path) if not os.path.lexists(new)]
        try:
            with replacing(path) as partial:
                partial.write_bytes(content.data)
        except OSError as error:
            cause = f"cannot write to {self._home}: {error.strerror or cause_of(error)}"
            raise InputError(f"{cause}. Choose another `out`.") from None
        return str(path)


def _rows(path: Path) -> list[str]:
    """Labels that could be only half of a name give way to names that match nothing."""
    matrix = read_matrix(path)
    labels, count = matrix.row_labels, len(matrix.values)
    if len(labels) == 1 and len({*labels[0]} - {""}) == count:
        return labels[0]
    return [f"row {number}" for number in numbered(count)] if labels else numbered(count)


def _value(settings: Any, key: str) -> Any:
    for step in key.split("."):
        settings = getattr(settings, step, None)
    return settings


def _changed(settings: Any, key: str, path: str) -> Any:
    step, _, rest = key.partition(".")
    value = _changed(getattr(settings, step), rest, path) if rest else path
    return settings.model_copy(update={step: value})
