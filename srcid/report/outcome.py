"""The stored results of one case, at one value of each swept key."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from srcid.arrays import Floats
from srcid.files.formats.forward import Forward, load_forward
from srcid.files.formats.inversion import Inversions, load_inversions, load_map, load_predicted
from srcid.files.formats.manifest import MethodRun, Variant
from srcid.files.formats.mesh import load_mesh
from srcid.files.formats.operator import layout_path, operator_notes
from srcid.files.formats.synthetic import load_true_centres
from srcid.geometry.mesh import Mesh
from srcid.inverse.solution import Note, Sources
from srcid.report.metrics import position_errors


class Batch(NamedTuple):
    """The rows of one inversion file."""

    file: str
    inversions: Inversions
    errors: Floats | None  # each row's position error, if there is a truth
    true_sources: int | None


class Shown(NamedTuple):
    """One inversion."""

    run: MethodRun
    frame: str
    alpha: float
    residual: float
    notes: Note
    sources: Sources
    file: Path
    row: int

    def map(self) -> Floats | None:
        return load_map(self.file, self.row)

    def predicted(self) -> Floats | None:
        return load_predicted(self.file, self.row)


class Outcome:
    def __init__(self, folder: Path, variant: Variant) -> None:
        self.folder, self.variant = folder, variant
        self._firsts: dict[str, Batch] = {}

    def path(self, role: str) -> Path | None:
        """Of the mesh, forward, operator, measured, synthetic or resolution file."""
        return self.folder / self.variant.files[role] if role in self.variant.files else None

    @cached_property
    def mesh(self) -> Mesh | None:
        """None for a matrix."""
        path = self.path("mesh")
        return load_mesh(path) if path else None

    @cached_property
    def forward(self) -> Forward:
        return load_forward(self.folder / self.variant.files["forward"])

    @cached_property
    def notes(self) -> list[str]:
        """What was moved or left out, and the warnings on the first frame's operator."""
        return self.variant.notes + operator_notes(self.folder / self.variant.files["operator"])

    def operator_name(self, layout: int) -> str:
        return layout_path(Path(self.variant.files["operator"]), layout).as_posix()

    def batches(self, run: MethodRun) -> Iterator[Batch]:
        return map(self._batch, run.files)

    def first_batch(self, run: MethodRun) -> Batch:
        """It holds at least 50 frames, or all of them: those that are pictured and printed."""
        if run.label not in self._firsts:
            self._firsts[run.label] = self._batch(run.files[0])
        return self._firsts[run.label]

    def shown(self, run: MethodRun, frame: int = 0) -> Shown:
        """A frame of the first batch, at the alpha of `shown_alpha`."""
        return self._shown(run, self.first_batch(run), frame, self.shown_alpha(run))

    def frames(self, run: MethodRun, most: int) -> Iterator[Shown]:
        """The first `most` frames, from any number of batches, at the alpha of `shown_alpha`."""
        alpha = self.shown_alpha(run)
        batches = chain([self.first_batch(run)], map(self._batch, run.files[1:]))
        every = ((batch, k) for batch in batches for k in range(len(batch.inversions.frames)))
        return (self._shown(run, batch, frame, alpha) for batch, frame in islice(every, most))

    def _shown(self, run: MethodRun, batch: Batch, frame: int, alpha: int) -> Shown:
        file, stored, *_ = batch
        row = frame * len(self.variant.alphas) + alpha
        numbers = (
            float(stored.alpha[row]),
            float(stored.residual[row]),
            Note(int(stored.notes[row])),
        )
        sources = stored.sources.of_row(row)
        return Shown(run, stored.frames[frame], *numbers, sources, self.folder / file, row)

    def shown_alpha(self, run: MethodRun) -> int:
        """Which of the case's alphas to picture: a rule's, the best in hindsight, or the middle."""
        alphas, errors = self.variant.alphas, self.first_batch(run).errors
        if rules := [index for index, alpha in enumerate(alphas) if isinstance(alpha, str)]:
            return rules[0]
        if errors is None:
            return len(alphas) // 2
        typical = np.median(errors.reshape(-1, len(alphas)), axis=0)
        best = np.flatnonzero(typical == typical.min())
        return int(best[len(best) // 2])

    def _batch(self, file: str) -> Batch:
        stored = load_inversions(self.folder / file)
        if not (synthetic := self.path("synthetic")):
            return Batch(file, stored, None, None)
        truth = load_true_centres(synthetic, stored.first, stored.first + len(stored.frames))
        errors = position_errors(stored.sources, truth.repeat(len(self.variant.alphas), axis=0))
        return Batch(file, stored, errors, truth.shape[1])
