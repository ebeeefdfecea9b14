"""A results folder, from Python."""

import csv
import os
import weakref
from collections.abc import Callable, Container, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from srcid.common.arrays import Floats
from srcid.errors import InputError
from srcid.inverse.api import Operator, public_operator, unwrapped
from srcid.results.scoring import Scoring
from srcid.store.hdf5 import load_origin
from srcid.store.inversion import load_map
from srcid.store.manifest import Variant, load_manifest
from srcid.store.measured import load_layouts, load_measured
from srcid.store.names import SOURCES, SOURCES_COLUMNS, SUMMARY, SUMMARY_COLUMNS
from srcid.store.operator import LayoutOperators, load_forward_operator, operator_channels
from srcid.store.spreadsheet import as_typed, cell
from srcid.store.synthetic import load_noisy

Record = dict[str, Any]

_PARSERS: dict[type, Callable[[str], Any]] = {
    str: as_typed,
    int: int,
    float: float,
    bool: "True".__eq__,
}


class Results:
    """The tables as lists of rows, which `pandas.DataFrame` takes. An empty cell is None."""

    def __init__(self, folder: Path, keep_alive: object = None) -> None:
        self.folder, self._keep_alive = folder, keep_alive
        manifest = load_manifest(folder)
        self._variants, self._scores = manifest.variants, manifest.scores
        # By key and cell, so that a swept number comes back as a number, and a name as typed.
        self._given: dict[str, dict[str, Any]] = {}
        for variant in self._variants:
            for key, value in {"case": variant.case, **variant.swept}.items():
                (text,) = next(csv.reader([cell(value) or '""']))
                self._given.setdefault(key, {})[text] = value

    @cached_property
    def summary(self) -> list[Record]:
        """The rows of summary.csv: one per inversion."""
        return self._read(SUMMARY, SUMMARY_COLUMNS | dict.fromkeys(self._scores, float))

    @cached_property
    def sources(self) -> list[Record]:
        """The rows of sources.csv: one per source found."""
        return self._read(SOURCES, SOURCES_COLUMNS)

    def map(self, row: Mapping[str, Any]) -> Floats:
        """f on the source cells, for a row of `summary`."""
        stored = isinstance(_of_summary(row)["file"], str)
        f = load_map(self.folder / row["file"], int(row["row"])) if stored else None
        if f is None:
            raise InputError("this row's map was not stored. Set `maps: all`, and run again.")
        return f

    def operator(self, row: Mapping[str, Any]) -> Operator:
        """The operator of a row of `summary`. Its `centres` are the map's cells."""
        name = _of_summary(row)["operator"]
        operator = (
            _stored(self.folder / name, self._variants)
            if isinstance(name, str)
            else self._made(row)
        )
        # It reads the adjoint fields only when a fit asks, so the folder must last as long as it.
        weakref.finalize(operator, _release, self._keep_alive)
        return operator

    def truth(self, row: Mapping[str, Any]) -> Floats:
        """The true f of a row of `summary`, as `map` gives the one found: each cell's mean."""
        variant, draw = self._place(row)
        if "synthetic" not in variant.files:
            raise InputError("this row is of measured data, which have no truth.")
        maps = Scoring(self.folder, variant).maps
        return np.array(maps.of(maps.truths(range(draw, draw + 1)))[0])

    def readings(self, row: Mapping[str, Any]) -> Floats:
        """Those behind a row of `summary`, noise and all, as its operator takes them."""
        variant, frame = self._place(row)
        if "measured" in variant.files:
            return load_measured(self.folder / variant.files["measured"], frame, frame + 1).values
        noise, path = variant.settings["noise"], self.folder / variant.files["synthetic"]
        return load_noisy(path, frame, frame + 1, noise.get("level"), noise.get("seed", 0))[0][0]

    def __repr__(self) -> str:
        return f"<Results in {self.folder}>"

    def _made(self, row: Mapping[str, Any]) -> Operator:
        """For a frame whose operator is not stored."""
        variant, frame = self._place(row)
        paths = {role: self.folder / name for role, name in variant.files.items()}
        (layout,) = load_measured(paths["measured"], frame, frame + 1).layout
        first = unwrapped(_stored(paths["operator"], self._variants))[0]
        inner = LayoutOperators(first, paths["forward"], paths["measured"])(layout)
        return public_operator(inner, load_layouts(paths["measured"]).named(layout))

    def _place(self, row: Mapping[str, Any]) -> tuple[Variant, int]:
        """Its case, and its frame's number there."""
        frame = str(_of_summary(row)["frame"])
        for variant in self._variants:
            keys = {"case": variant.case, **variant.swept}
            if all(row.get(self._heading(key, row)) == value for key, value in keys.items()):
                names = list(map(str, range(variant.frames)))
                if measured := variant.files.get("measured"):
                    names = load_measured(self.folder / measured, 0, variant.frames).frames
                if frame in names:
                    return variant, names.index(frame)
        raise InputError("this row is of no case and frame here. Give one of results.summary.")

    def _read(self, name: str, types: Mapping[str, type]) -> list[Record]:
        path = self.folder / name
        try:
            with path.open(encoding="utf-8-sig", newline="") as file:
                lines = csv.reader(file)
                header = list(map(as_typed, next(lines)))
                parsers = {heading: self._parser(heading, header, types) for heading in header}
                cells = (zip(header, line, strict=True) for line in lines)
                return [{key: parsers[key](text) for key, text in own} for own in cells]
        except FileNotFoundError:
            raise InputError(f"{path} is missing. Run the study again.") from None
        except (ValueError, StopIteration, csv.Error) as error:
            raise InputError(
                f"{path} is damaged or edited ({str(error) or 'it is empty'}). Move it away, and "
                "run the study again."
            ) from None

    def _parser(
        self, heading: str, header: list[str], types: Mapping[str, type]
    ) -> Callable[[str], Any]:
        for key, values in self._given.items():
            if heading == self._heading(key, header):
                return lambda text: values.get(text, as_typed(text) or None)
        # In a table that 20b9a55 stored, srcid's own column has the prefix if two names clash.
        parse = _PARSERS[types.get(heading.rpartition("srcid.")[2], str)]
        return lambda text: parse(text) if text else None

    def _heading(self, key: str, header: Container[str]) -> str:
        """A swept key has a prefix in a table that has another column of its name."""
        prefixed = f"sweep.{key}"
        return prefixed if prefixed in header and prefixed not in self._given else key


def _stored(path: Path, variants: list[Variant]) -> Operator:
    """With the mesh's error as its cases measured it, and with that of their synthetic data."""
    key, folder = path.stem.partition("-")[0], path.parent.parent
    own = [each.files for each in variants if Path(each.files["operator"]).stem == key]
    errors = (folder / files["mesh_error"] for files in own if "mesh_error" in files)
    inner = load_forward_operator(path, next(filter(Path.is_file, errors), None))
    if (fields := inner.fields) and own and all(_has_linear_data(folder, files) for files in own):
        inner = replace(inner, fields=cache(lambda: replace(fields(), converges_slowly=True)))
    return public_operator(inner, operator_channels(path))


def _has_linear_data(folder: Path, files: dict[str, str]) -> bool:
    path = folder / files.get("synthetic", "")
    return path.is_file() and load_origin(path, "synthetic")["settings"].get("degree", 1) == 1


def _of_summary(row: Mapping[str, Any]) -> Mapping[str, Any]:
    if not hasattr(row, "keys") or "operator" not in row:
        raise InputError("this is not a row of `summary`. Give one, such as results.summary[0].")
    return row


def _release(held: object) -> None:
    """Nothing to do: it is enough that a finalizer holds its argument until it is called."""


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Open the results folder of a study, or of `srcid locate`."""
    return Results(Path(folder))


def load_operator(path: str | os.PathLike[str]) -> Operator:
    """Open an operator file of a results folder.

    It takes readings as they are measured, in the order of the file's `channels`. While the
    folder's forward file holds the adjoint fields, `points` and `radii` work off the grid.
    """
    path, variants = Path(path).absolute(), []
    with suppress(InputError):  # The file may have been taken out of its folder.
        variants = load_manifest(path.parent.parent).variants
    return _stored(path, variants)
