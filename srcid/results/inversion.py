"""Stored inversions as they are shown: a file of them, and a single one."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from srcid.common.arrays import Floats
from srcid.inverse.methods import stored_class
from srcid.inverse.methods.base import Method
from srcid.inverse.peaks import heights, score_factor
from srcid.inverse.solution import Note, Sources
from srcid.store.inversion import Inversions, load_map, load_predicted
from srcid.store.manifest import MethodRun


class ScoredFile(NamedTuple):
    """The rows of one inversion file."""

    file: str
    inversions: Inversions
    errors: Floats | None  # each row's position error, if the truth has positions
    true_sources: int | None


def has_maps(run: MethodRun) -> bool:
    return stored_class(run.name).finds == "peaks"


def scores_of_maps(run: MethodRun, maps: Floats, volumes: Floats) -> Floats:
    power = stored_class(run.name).score_power if run.score_power is None else run.score_power
    return heights(maps) * score_factor(volumes, power)


class Inversion(NamedTuple):
    """One inversion."""

    run: MethodRun
    frame: str
    alpha: float
    residual: float
    notes: Note
    sources: Sources
    file: Path
    row: int
    left_out: Mapping[int, str]  # the readings that a fit did without: names, by place in the frame

    @property
    def method(self) -> type[Method]:
        return stored_class(self.run.name)

    def map(self) -> Floats | None:
        return load_map(self.file, self.row)

    def score(self, f: Floats, volumes: Floats) -> Floats:
        """(n,), of its map; for dipoles, the length."""
        return scores_of_maps(self.run, f[None], volumes)[0]

    def predicted(self) -> Floats | None:
        return load_predicted(self.file, self.row)
