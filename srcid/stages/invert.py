"""Run one method, at every alpha, on a range of frames.

No method is given the true sources. They are opened only under `maps: first`, to score a finished
map before it is dropped.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.common.plugins import Plugins
from srcid.common.progress import track
from srcid.inverse.alpha import Alpha
from srcid.inverse.api import read_only_operator
from srcid.inverse.methods import make_method, stored_class
from srcid.inverse.methods.base import Method
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Solution
from srcid.model.layouts import Measured
from srcid.model.pooling import as_one
from srcid.model.recording import Recording
from srcid.model.uncertainty import Uncertainty
from srcid.readers.plugins import load_plugins
from srcid.readers.user_file import UserFile
from srcid.results.true_maps import map_scores, own_scores, true_maps
from srcid.stages.cost import (
    DISK,
    FLOPS,
    MB,
    NUMPY_MB,
    OPENING,
    Cost,
    Sizes,
    blas_threads,
    of_fits_errors,
    of_maps_errors,
)
from srcid.stages.frames import load_frames
from srcid.stages.job import Job, Stage
from srcid.store.forward import load_lead_field
from srcid.store.inversion import writing_inversions
from srcid.store.measured import load_layouts
from srcid.store.model_errors import load_sizes
from srcid.store.operator import LayoutOperators, shared_operator

_MAP_VALUES = 2_000_000  # held at once, so that memory does not grow with the frames

_Solved = tuple[Ints, Solution, Floats | None]  # frames, and for measured ones what is predicted


@dataclass(frozen=True, kw_only=True)
class InvertStage(Stage):
    folder = "inversions"

    operator: Path
    method: str
    options: dict[str, Any]  # the method's own fields, where they differ from its defaults
    alphas: list[Alpha]
    first: int = 0  # the frames, by number
    stop: int = 0
    mapped: int = 0  # how many of them have their maps stored
    forward: Path | None = None  # for the adjoint fields, and for measured data's other layouts
    mesh: Path | None = None  # with the fields
    # A method that counts the mesh's error takes it from this file. With `reads_error`, it works
    # that error out from the adjoint fields instead.
    mesh_error: Path | None = None
    reads_error: bool | None = None
    uncertainty: Uncertainty
    model_errors: Path | None = None  # if the method takes the sizes that the frames share
    measured: Path | None = None
    # For synthetic data, in place of `measured`.
    synthetic: Path | None = None
    level: float | None = None
    seed: int = 0
    scored: bool | None = None  # the maps are scored here, which takes `mesh` and `forward`
    plugins: list[UserFile] | None = None  # with the method, or with those scores
    in_process: str | None = None  # as in `ScoreStage`

    def modules(self) -> list[str]:
        return [*super().modules(), stored_class(self.method).__module__]

    def cost(self, sizes: Sizes) -> Cost:
        method, frames, alphas = stored_class(self.method), self.stop - self.first, len(self.alphas)
        rows, rank = frames * alphas, min(sizes.readings, sizes.sources)
        disk = (8 * self.mapped * alphas * sizes.sources + rows * (700 + 8 * sizes.readings)) / MB
        working = min(8 * rows * sizes.sources / MB, max(16, 8 * alphas * sizes.sources / MB))
        if self.options.get("shared"):  # all maps are held at once, and the fit is one
            working, frames = 8 * rows * (sizes.sources + 4 * sizes.readings) / MB, 8
        memory = NUMPY_MB + 2.3 * sizes.operator_mb + 3 * working + rows * 2500 / MB
        # The blocks of dipoles: sLORETA has some for each alpha.
        memory += (sizes.components - 1) * (sizes.operator_mb + 2 * working * method.uses_alpha)
        products = rows * sizes.sources * (2 * rank / FLOPS + 1e-8)
        seconds = OPENING + products + rows * 2e-5 + disk / DISK
        if method.iterative:
            each = sizes.fit_seconds if method.uses_fields else 0.1
            seconds += (rows if method.uses_alpha else frames) * each
        if sizes.layouts > 1:
            memory += 3 * sizes.operator_mb
            seconds += min(frames, sizes.families) * sizes.svd_seconds
            seconds += min(frames, sizes.layouts) * 2e-3
        if self.scored:
            memory, seconds = memory + sizes.truth_mb, seconds + rows * sizes.sources * 2e-8
        has_errors = sizes.uncertain or bool(self.model_errors)
        if self.mesh and (method.uses_fields or has_errors or self.reads_error):
            memory, seconds = memory + sizes.fields_mb, seconds + sizes.fields_seconds
        if method.uses_fields:
            held = frames if self.options.get("shared") else max(2000 // sizes.readings, 2)
            more_mb, more_seconds = of_fits_errors(sizes, frames, min(frames, held))
            memory, seconds = memory + more_mb, seconds + more_seconds
        elif has_errors:
            more_mb, more_seconds = of_maps_errors(sizes, min(frames, sizes.layouts))
            memory, seconds = memory + more_mb, seconds + more_seconds
        reduce = "Set maps: first, coarsen grid.source, or use fewer alphas and draws."
        return Cost(
            memory, seconds, disk, reduce, 1 if method.iterative else blas_threads(products)
        )

    def run(self, job: Job) -> None:
        own = load_plugins(self.plugins or [], bool(self.in_process))
        method, count = make_method(self.method, self.options, own), len(self.alphas)
        background = self._first(job.folder).background
        data, stated = load_frames(job.folder, self, self.first, self.stop, background)
        shape = self.first, data.frames, data.layout, count, self.mapped
        with writing_inversions(job.output, *shape, job.origin) as writer:
            solve = (
                self._together if method.couples_frames and data.layout.any() else self._by_layout
            )
            for which, solution, predicted in solve(job.folder, method, data, stated):
                writer.add(which, solution)
                if self.scored:
                    writer.add_scores(which, self._scores(job.folder, own, which, solution))
                if predicted is not None:
                    writer.add_predicted(which, predicted, np.diff(data.start).max())

    def _scores(
        self, folder: Path, own: Plugins, frames: Ints, solution: Solution
    ) -> dict[str, Floats]:
        assert self.mesh and self.forward and self.synthetic
        maps = true_maps(*(folder / each for each in (self.mesh, self.forward, self.synthetic)))
        truths = maps.truths(range(self.first, self.stop))
        truth = maps.of([truths[frame] for frame in frames])
        f = solution.f.reshape(len(frames), -1, *truth.shape[1:])
        operator = read_only_operator(self._first(folder))
        return map_scores(f, truth, maps.cells.volumes) | own_scores(f, truth, own.scores, operator)

    def _by_layout(
        self, folder: Path, method: Method, data: Measured, stated: Floats | None
    ) -> Iterator[_Solved]:
        operator_of, count = self._operators(folder), len(self.alphas)
        for layout in track(np.unique(data.layout).tolist(), f"Method {self.method}"):
            operator, frames = operator_of(layout), np.flatnonzero(data.layout == layout)
            recording = Recording(
                data.readings(frames), operator.noise.for_frames(len(frames), stated)
            )
            step = max(1, _MAP_VALUES // (count * operator.K.shape[1]))
            step = 1 if method.iterative and not method.counts_errors else step
            step = len(frames) if method.couples_frames else step
            for start in track(range(0, len(frames), step), f"Method {self.method}"):
                part = slice(start, start + step)
                yield self._solved(method, operator, recording[part], frames[part])

    def _together(
        self, folder: Path, method: Method, data: Measured, stated: Floats | None
    ) -> Iterator[_Solved]:
        """Frames of several layouts, with an operator of all their channels."""
        assert self.measured and self.forward
        first, layouts = self._first(folder), load_layouts(folder / self.measured)
        reading_map, recording, places = as_one(layouts, data, first.reading_map)
        columns = load_lead_field(folder / self.forward).matrix.T * first.roots[:, None]
        operator = first.sibling(reading_map, reading_map.select(columns))
        frames, whole, predicted = self._solved(
            method, operator, recording, np.arange(len(recording))
        )
        assert predicted is not None and whole.left_out is not None
        # Back to each frame's own readings, in its own order.
        own, left_out = np.full(predicted.shape, np.nan), np.full(whole.left_out.shape, -1)
        for row, layout in enumerate(data.layout.repeat(len(self.alphas))):
            held = places[layouts.entries(layout)]
            own[row, : len(held)] = predicted[row, held]
            out = np.flatnonzero(np.isin(held, whole.left_out[row]))
            left_out[row, : len(out)] = out
        yield frames, replace(whole, left_out=left_out), own[:, : np.diff(data.start).max()]

    def _solved(
        self, method: Method, operator: ForwardOperator, part: Recording, frames: Ints
    ) -> _Solved:
        solution = method.invert(operator, part, self.alphas)
        if not self.measured:
            return frames, solution, None
        misfit = part.noise.colour(solution.misfit())
        read = part.values + operator.without_sources
        return frames, solution, read.repeat(len(self.alphas), axis=0) - misfit

    def _first(self, folder: Path) -> ForwardOperator:
        """The stored operator, which is that of the case's first frame."""
        path, mesh_error = folder / self.operator, self.mesh_error and folder / self.mesh_error
        sizes = load_sizes(folder / self.model_errors) if self.model_errors else None
        return shared_operator(path, mesh_error).with_errors(self.uncertainty, sizes)

    def _operators(self, folder: Path) -> Callable[[int], ForwardOperator]:
        """By layout."""
        first = self._first(folder)
        if self.measured and self.forward:
            return LayoutOperators(first, folder / self.forward, folder / self.measured)
        return lambda _: first
