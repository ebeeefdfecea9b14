"""The stored results of one case, at one value of each swept key."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.geometry.mesh import Mesh
from srcid.inverse.methods import method_class
from srcid.inverse.methods.base import Method
from srcid.inverse.solution import Note, Sources
from srcid.model.lead_field import LeadField
from srcid.results.scores import SUCCESS_SHARE, Bounds, Trials, position_errors
from srcid.store.forward import load_lead_field
from srcid.store.inversion import Inversions, load_inversions, load_map, load_predicted
from srcid.store.manifest import MethodRun, Variant
from srcid.store.measured import measured_notes
from srcid.store.mesh import load_mesh
from srcid.store.operator import layout_path, operator_notes
from srcid.store.resolution import load_resolution
from srcid.store.synthetic import load_true_centres


class ScoredFile(NamedTuple):
    """The rows of one inversion file."""

    file: str
    inversions: Inversions
    errors: Floats | None  # each row's position error, if there is a truth
    true_sources: int | None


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

    @property
    def method(self) -> type[Method]:
        return method_class(self.run.name)

    def map(self) -> Floats | None:
        return load_map(self.file, self.row)

    def predicted(self) -> Floats | None:
        return load_predicted(self.file, self.row)


def late_notes(folder: Path, variant: Variant) -> list[str]:
    """Those that only the jobs could make, and not the plan."""
    files = variant.files
    wild = measured_notes(folder / files["measured"]) if "measured" in files else []
    return wild + operator_notes(folder / files["operator"])


class Outcome:
    def __init__(self, folder: Path, variant: Variant) -> None:
        self.folder, self.variant = folder, variant
        self._firsts: dict[str, ScoredFile] = {}
        self._best: dict[str, int] = {}

    def path(self, role: str) -> Path | None:
        """Of the mesh, forward, operator, measured, synthetic or resolution file."""
        return self.folder / self.variant.files[role] if role in self.variant.files else None

    @cached_property
    def mesh(self) -> Mesh | None:
        """None for a matrix."""
        path = self.path("mesh")
        return load_mesh(path) if path else None

    @cached_property
    def lead_field(self) -> LeadField:
        return load_lead_field(self.folder / self.variant.files["forward"])

    @cached_property
    def notes(self) -> list[str]:
        """What was moved or left out, and the warnings on the first frame's operator."""
        return self.variant.notes + late_notes(self.folder, self.variant)

    @cached_property
    def bounds(self) -> Bounds:
        seen, placed = load_resolution(self.folder / self.variant.files["resolution"])
        return Bounds(*map(float, (*np.percentile(placed, [50, 90]), np.median(seen), seen.min())))

    def operator_name(self, layout: int) -> str:
        """Empty for one that is not stored."""
        if layout and self.variant.settings.get("operators") == "first":
            return ""
        return layout_path(Path(self.variant.files["operator"]), layout).as_posix()

    def scored_files(self, run: MethodRun) -> Iterator[ScoredFile]:
        return map(self._scored, run.files)

    def first_file(self, run: MethodRun) -> ScoredFile:
        """It holds at least 50 frames, or all of them: those that are pictured and printed."""
        if run.label not in self._firsts:
            self._firsts[run.label] = self._scored(run.files[0])
        return self._firsts[run.label]

    def inversion(self, run: MethodRun, frame: int = 0) -> Inversion:
        """A frame of the first file, at the alpha of `shown_alpha`."""
        return self._inversion(run, self.first_file(run), frame, self.shown_alpha(run))

    def frames(self, run: MethodRun, most: int) -> Iterator[Inversion]:
        """The first `most` frames, from any number of files, at the alpha of `shown_alpha`."""
        alpha = self.shown_alpha(run)
        files = chain([self.first_file(run)], map(self._scored, run.files[1:]))
        every = ((scored, k) for scored in files for k in range(len(scored.inversions.frames)))
        return (self._inversion(run, scored, frame, alpha) for scored, frame in islice(every, most))

    def _inversion(self, run: MethodRun, scored: ScoredFile, frame: int, alpha: int) -> Inversion:
        file, stored, *_ = scored
        row = frame * len(self.variant.alphas) + alpha
        numbers = (
            float(stored.alpha[row]),
            float(stored.residual[row]),
            Note(int(stored.notes[row])),
        )
        sources = stored.sources.of_row(row)
        return Inversion(run, stored.frames[frame], *numbers, sources, self.folder / file, row)

    def trials(self, run: MethodRun) -> Trials:
        """Every draw at every alpha. Where there is no true source, finding none is a success."""
        assert self.mesh is not None
        errors, successes = [], []
        for _, stored, error, true_sources in self.scored_files(run):
            if true_sources and error is not None:
                errors.append(error)
                successes.append(error <= SUCCESS_SHARE * self.mesh.size)
            else:
                errors.append(np.full(len(stored.alpha), np.nan))
                successes.append(stored.sources.found(len(stored.alpha)) == 0)
        swept, alphas = self.variant.swept, self.variant.alphas
        by_draw = [np.concatenate(each).reshape(-1, len(alphas)) for each in (errors, successes)]
        return Trials(
            swept, run.label, alphas, by_draw[0], by_draw[1], method_class(run.name).uses_alpha
        )

    def shown_alpha(self, run: MethodRun) -> int:
        """Which of the case's alphas to show: a rule's, the best in hindsight, or the middle."""
        alphas = self.variant.alphas
        if rules := [index for index, alpha in enumerate(alphas) if isinstance(alpha, str)]:
            return rules[0]
        if len(alphas) == 1 or not self.path("synthetic"):
            return len(alphas) // 2
        if run.label not in self._best:
            self._best[run.label] = self.trials(run).best()
        return self._best[run.label]

    def _scored(self, file: str) -> ScoredFile:
        stored = load_inversions(self.folder / file)
        if not (synthetic := self.path("synthetic")):
            return ScoredFile(file, stored, None, None)
        truth = load_true_centres(synthetic, stored.first, stored.first + len(stored.frames))
        errors = position_errors(stored.sources, truth.repeat(len(self.variant.alphas), axis=0))
        return ScoredFile(file, stored, errors, truth.shape[1])
