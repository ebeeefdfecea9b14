"""The folder `inputs` of a results folder, where inputs in memory are kept, named by content."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from srcid.common.columns import Columns
from srcid.errors import InputError, at, cause_of
from srcid.readers.matrices.read import read_matrix
from srcid.readers.tables.points import read_points
from srcid.readers.user_file import content_hash
from srcid.running.in_memory.content import Content
from srcid.running.in_memory.keys import FILE_KEYS, Held
from srcid.running.in_memory.meshes import mesh_content
from srcid.store.atomic import replacing
from srcid.study.case import Case
from srcid.study.study import Study, with_home


class InputFolder:
    def __init__(self, study: Study, held: Held) -> None:
        self._study, self._held = study, held
        self._home = study.folder.absolute() / "inputs"
        self._paths: dict[
            tuple[Any, ...], str
        ] = {}  # by key, label and the settings that bear on it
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
        """Speak of keys, since the user never saw these files."""
        if not isinstance(error, InputError):
            return
        text = str(error)
        for (key, *_), path in self._paths.items():
            text = text.replace(f"{key}: {path}", key).replace(path, key)
            text = text.replace(f"{key}: {Path(path).name}", f"{key}: it")
            text = text.replace(Path(path).name, f"`{key}`")
        error.args = (text,)

    def _with_files(self, case: Case) -> Case:
        for key in FILE_KEYS:
            label = _value(case, key)
            if isinstance(label, str) and (key, label) in self._held:
                names = (case.observe.table or case.matrix) if key == "data" else None
                same = key, label, names, case.columns, bool(case.domain.ground)
                if same not in self._paths:
                    self._paths[same] = self._store(
                        key, self._content(case, key, self._held[key, label])
                    )
                case = _changed(case, key, self._paths[same])
        return case

    def _content(self, case: Case, key: str, given: Any) -> Content:
        from srcid.running.in_memory import tables  # pandas is slow to import

        if key == "domain.mesh":
            with at(key):
                return mesh_content(given)
        if key in ("matrix", "noise.covariance"):
            return tables.matrix_content(key, given)
        columns, on_ground = case.columns or Columns(), bool(case.domain.ground)
        if key != "data":
            return tables.points_content(
                key, given, key != "positions", on_ground, columns.of_points
            )
        known: list[str] = []
        with suppress(InputError):  # The planner reports a faulty file.
            path = self._study.base / with_home(case.observe.table or case.matrix or "")
            known = (
                _rows(path)
                if case.matrix
                else read_points(path, named=True, given=columns.of_points).names
            )
        return tables.readings_content(given, known, columns.of_readings)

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
    return [f"{'row ' * bool(labels)}{number + 1}" for number in range(count)]


def _value(settings: Any, key: str) -> Any:
    for step in key.split("."):
        settings = getattr(settings, step, None)
    return settings


def _changed(settings: Any, key: str, path: str) -> Any:
    step, _, rest = key.partition(".")
    value = _changed(getattr(settings, step), rest, path) if rest else path
    return settings.model_copy(update={step: value})
