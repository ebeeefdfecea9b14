"""One method's results for a range of frames: a row per frame and alpha, alpha running fastest."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from pathlib import Path

import h5py
import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.inverse.solution import Solution, Sources
from srcid.store.hdf5 import Origin, checked, get, put, reading, writing
from srcid.store.scores import get_scores, put_scores

# An earlier release also stored what a trial error in sigma did, which no table has a column for.
_COLUMNS = {column.name for column in fields(Sources)}


@dataclass(frozen=True, eq=False)
class Inversions:
    """All but the maps and the predicted readings."""

    first: int  # the number, in the case, of the first frame here
    frames: list[str]
    layout: Ints  # (frames,): which operator each used
    alpha: Floats  # (rows,), as are the next two
    residual: Floats
    notes: Ints
    sources: Sources
    maps: int  # how many of the first rows have their map stored
    left_out: Ints | None = None  # as in `Solution`
    scores: dict[str, Floats] = field(default_factory=dict)  # of maps that are not all stored


class InversionWriter:
    """Takes solutions for any frames in any order, and keeps no map in memory."""

    def __init__(self, file: h5py.File, frames: int, alphas: int, mapped_frames: int) -> None:
        self._file, self._alphas, self._maps = file, alphas, mapped_frames * alphas
        rows = frames * alphas
        self._columns = {"alpha": np.empty(rows), "residual": np.empty(rows)}
        self._columns["notes"] = np.empty(rows, np.int32)
        self._sources: list[Sources] = []
        self._scores: dict[str, Floats] = defaultdict(lambda: np.full(rows, np.nan))
        self._open: dict[str, h5py.Dataset] = {}

    def add(self, frames: Ints, solution: Solution) -> None:
        """`frames` are rising numbers within this file."""
        rows = self._rows(frames)
        if solution.left_out is not None and "left_out" not in self._columns:
            shape = len(self._columns["alpha"]), solution.left_out.shape[1]
            self._columns["left_out"] = np.full(shape, -1, np.int32)
        for name, column in self._columns.items():
            column[rows] = getattr(solution, name)
        self._sources.append(replace(solution.sources, row=rows[solution.sources.row]))
        maps = self._dataset("f", (self._maps, *solution.f.shape[1:]))
        _store(maps, rows[rows < self._maps], solution.f)

    def add_predicted(self, frames: Ints, predicted: Floats, widest: int) -> None:
        shape = len(self._columns["alpha"]), widest
        _store(self._dataset("predicted", shape), self._rows(frames), predicted)

    def add_scores(self, frames: Ints, scores: dict[str, Floats]) -> None:
        for name, values in scores.items():
            self._scores[name][self._rows(frames)] = values

    def finish(self) -> None:
        if self._scores:
            put_scores(self._file, self._scores)
        sources = Sources.joined(self._sources)
        by_row = sources[np.argsort(sources.row, kind="stable")]
        put(self._file, **self._columns, sources=by_row.columns())

    def _dataset(self, name: str, shape: tuple[int, ...]) -> h5py.Dataset:
        """Kept open, or HDF5 would read, check and write a whole chunk for each row."""
        if name not in self._open:
            options = {"fillvalue": np.nan, **checked(shape, 8)}
            self._open[name] = self._file.create_dataset(name, shape, float, **options)
        return self._open[name]

    def _rows(self, frames: Ints) -> Ints:
        return (frames[:, None] * self._alphas + np.arange(self._alphas)).ravel()


def _store(dataset: h5py.Dataset, rows: Ints, values: Floats) -> None:
    """A run of rows at a time: h5py is slow with a list of them."""
    breaks = np.r_[0, np.flatnonzero(np.diff(rows) != 1) + 1, len(rows)]
    for start, stop in pairwise(breaks):
        if stop > start:
            dataset[rows[start] : rows[stop - 1] + 1, : values.shape[1]] = values[start:stop]


@contextmanager
def writing_inversions(
    path: Path,
    first: int,
    frames: list[str],
    layout: Ints,
    alphas: int,
    mapped_frames: int,
    origin: Origin,
) -> Iterator[InversionWriter]:
    with writing(path, "inversion", origin) as file:
        file.attrs["first_frame"] = first
        put(file, frames=frames, layout=layout)
        writer = InversionWriter(file, len(frames), alphas, mapped_frames)
        yield writer
        writer.finish()


def load_inversions(path: Path) -> Inversions:
    with reading(path, "inversion") as file:
        return Inversions(
            int(file.attrs["first_frame"]),
            get(file, "frames"),
            **{name: file[name][:] for name in ("layout", "alpha", "residual", "notes")},
            sources=Sources(**{k: v for k, v in get(file, "sources").items() if k in _COLUMNS}),
            maps=len(file["f"]),
            left_out=get(file, "left_out"),
            scores=get_scores(file),
        )


def load_notes(path: Path) -> Ints:
    with reading(path, "inversion") as file:
        return file["notes"][:]


def stored_maps(path: Path, most: int) -> Iterator[tuple[slice, range, Floats]]:
    """Blocks of about `most` values, (frames, alphas, n[, d]), from a file that has every map.

    With each, which of the file's frames it holds, and all those frames' numbers in their case.
    """
    with reading(path, "inversion") as file:
        f, first, count = file["f"], int(file.attrs["first_frame"]), len(file["layout"])
        alphas, step = len(f) // count, max(1, most * count // f.size)
        for start in range(0, count, step):
            block = f[start * alphas : (start + step) * alphas].reshape(-1, alphas, *f.shape[1:])
            yield slice(start, start + step), range(first, first + count), block


def load_map(path: Path, row: int) -> Floats | None:
    with reading(path, "inversion") as file:
        return file["f"][row] if row < len(file["f"]) else None


def load_predicted(path: Path, row: int) -> Floats | None:
    """In the order of the frame's readings; stored for measured data only."""
    with reading(path, "inversion") as file:
        if "predicted" not in file:
            return None
        predicted = file["predicted"][row]
    return predicted[~np.isnan(predicted)]


def load_all_predicted(path: Path, rows: slice) -> Floats:
    """Of measured data. A frame with fewer readings than another ends in NaN."""
    with reading(path, "inversion") as file:
        return file["predicted"][rows]


def load_maps(path: Path, rows: Ints) -> Iterator[Floats]:
    """Of these rows, whose maps must be stored. Each comes with a first axis of one."""
    with reading(path, "inversion") as file:
        f = file["f"]
        yield from (f[row : row + 1] for row in rows.tolist())
