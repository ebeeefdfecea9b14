"""What a method returns."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, fields, replace
from enum import IntFlag, auto
from typing import Any, Literal

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints

# What a method's sources are: the peaks of its map, or fitted balls or points.
Kind = Literal["peaks", "balls", "points"]

ALTERNATIVES = 16  # other places that are kept for each fitted source
MOST_LEFT_OUT = 16  # faulty readings that one fit may do without
POOR_FIT = 0.2  # a misfit worth a warning where no stated noise accounts for it


class Note(IntFlag):
    """What a user should know about one inversion. Stored as numbers: add to the end only."""

    NONE = 0
    ALPHA_AT_END = auto()
    NO_CORNER = auto()
    ONLY_NOISE = auto()
    MODEL_ERROR = auto()
    NOISE_FROM_MISFIT = auto()
    UNRESOLVED = auto()
    FEWER_SUFFICE = auto()
    COUNT_AT_END = auto()
    UNEXPLAINED = auto()
    INEXACT = auto()
    TOO_FEW = auto()
    OFFSET = auto()
    OUTLIER = auto()
    RIVAL = auto()
    ARC = auto()
    MESH_LIMITS = auto()
    POOR_BALLS = auto()
    EXCUSED = auto()
    DIPOLE = auto()
    NO_MODEL = auto()
    OUTSIDE = auto()

    @property
    def phrases(self) -> list[str]:
        return self.naming([])

    def naming(self, left_out: Collection[str]) -> list[str]:
        """The phrases, with the names of the readings that a fit did without."""
        names = f": {', '.join(left_out)}" if left_out else ""
        return [_PHRASES[note] + names * (note is Note.OUTLIER) for note in self]


_PHRASES = {
    Note.ALPHA_AT_END: "alpha is at the end of the searched range",
    Note.NO_CORNER: "the L-curve has no corner, so gcv chose alpha",
    Note.ONLY_NOISE: "the data hold only noise",
    Note.MODEL_ERROR: "the misfit is far above the stated noise, so either the noise is "
    "larger or the model is wrong: the error bars are widened, and may still be too small",
    Note.NOISE_FROM_MISFIT: "no noise was stated, so the error bars come from the misfit",
    Note.UNRESOLVED: "two of the sources cannot be told apart",
    Note.FEWER_SUFFICE: "fewer sources fit as well, so some cannot be told apart or are not there",
    Note.COUNT_AT_END: "the count is at the end of the searched range",
    Note.UNEXPLAINED: "the data hold a signal that the given sign, total or count cannot explain",
    Note.INEXACT: "the solver stopped short of its tolerance, so the map may be wrong",
    Note.TOO_FEW: "there are too few readings to tell sources from noise",
    Note.OFFSET: "the readings hold a constant that the sources do not give",
    Note.OUTLIER: "a reading that does not suit the others was left out of the fit",
    Note.RIVAL: "a fit with a source elsewhere is about as good, and the error bars cover both",
    Note.ARC: "the data fix a source only to within an arc, and the error bars cover it",
    Note.MESH_LIMITS: "the mesh's error, not the noise, limits the answer",
    Note.POOR_BALLS: "the balls' misfit is far above the noise, so some may be false or missing",
    Note.EXCUSED: "only large errors of the model account for so large a misfit, "
    "so sources may be missing, and the error bars too small",
    Note.DIPOLE: "two sources of opposite sign are one dipole, as far as the data can tell",
    Note.NO_MODEL: "the readings hold a strong signal that no sources in this model explain",
    Note.OUTSIDE: "a source lies outside the searched region",
}


@dataclass(frozen=True, eq=False)
class Sources:
    """The sources of many inversions, by row; within one, strongest first and echoes last.

    Sources that all frames share come in the same order in each.
    """

    row: Ints
    position: Floats  # (sources, dim)
    strength: Floats  # of a dipole, its moment's length
    echo: Bools
    radius: Floats | None = None
    blur: Floats | None = None  # of a peak: how far from it its source may lie, by the map itself
    covariance: Floats | None = None  # (sources, dim, dim), of the position
    sd_strength: Floats | None = None
    unresolved: Bools | None = None  # it cannot be told from another source
    # Places outside the Jacobian's own ellipse that fit within the 95% level. `covariance` covers
    # them all. NaN stands for none.
    alternatives: Floats | None = None  # (sources, ALTERNATIVES, dim)
    rival: Floats | None = None  # (sources, dim): its place in the best separate optimum
    arc: Bools | None = None  # the alternatives trace a long, bent valley of the misfit
    mesh_limited: Bools | None = None  # the mesh's error makes most of its variance
    noise_share: Floats | None = None  # of that variance, what the noise alone would give
    probability: Floats | None = None  # that it exists
    extent: Floats | None = None  # its RMS radius; NaN if the data show none
    outside: Bools | None = None  # of the searched region
    moment: Floats | None = None  # (sources, dim), of dipoles
    paired: Bools | None = None  # of monopoles: one dipole fits as well as it and another
    number: Ints | None = None  # from 1, where all frames share their positions

    def columns(self) -> dict[str, Any]:
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: column for name, column in columns.items() if column is not None}

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, which: Ints | Bools | slice) -> "Sources":
        return Sources(**{name: column[which] for name, column in self.columns().items()})

    def of_row(self, row: int) -> "Sources":
        """One inversion's."""
        return self[slice(*np.searchsorted(self.row, [row, row + 1]))]

    def in_row(self, row: int) -> "Sources":
        """The same sources, numbered as this inversion's."""
        return replace(self, row=np.full(len(self), row))

    def between(self, start: int, stop: int) -> "Sources":
        """Those of these rows, which are then numbered from `start`."""
        part = self[slice(*np.searchsorted(self.row, [start, stop]))]
        return replace(part, row=part.row - start)

    def of_rows(self, rows: Ints) -> tuple[Ints, Ints]:
        """Which sources these rows have, in their order; and each one's place in `rows`."""
        starts, stops = np.searchsorted(self.row, [rows, rows + 1])
        counts = stops - starts
        place = np.arange(len(rows)).repeat(counts)
        return np.arange(len(place)) + (stops - counts.cumsum())[place], place

    def found(self, rows: int) -> Ints:
        """How many sources each row has, echoes aside."""
        return np.bincount(self.row[~self.echo], minlength=rows)

    @property
    def sd(self) -> Floats | None:
        """(sources, dim): the standard deviation along each axis."""
        if self.covariance is None:
            return None
        return np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2))

    @staticmethod
    def joined(parts: Sequence["Sources"]) -> "Sources":
        columns = [part.columns() for part in parts]
        return Sources(**{name: np.concatenate([c[name] for c in columns]) for name in columns[0]})


@dataclass(frozen=True, eq=False)
class Solution:
    """A row per frame and alpha, alpha running fastest."""

    f: Floats  # (rows, n); for dipoles (rows, n, d)
    alpha: Floats
    residual: Floats  # |K x - b| / |b|
    sources: Sources
    notes: Ints  # a Note per row
    misfit: Callable[[], Floats]  # gives b - K x, (rows, m); most callers do not need it
    left_out: Ints | None = None  # (rows, MOST_LEFT_OUT): readings that a fit did without, or -1


def relative_misfit(misfit: Floats, data: Floats) -> Floats:
    """|misfit| / |data|, for each row."""
    return relative(np.square(misfit).sum(axis=1), np.square(data).sum(axis=1))


def relative(misfit_squared: Floats, data_squared: Floats) -> Floats:
    """The relative residual; 0 where the data are 0."""
    return np.sqrt(misfit_squared / np.where(data_squared > 0, data_squared, 1))
