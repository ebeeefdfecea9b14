"""Whiten the lead field into K, and decompose it: an operator for each layout of the readings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from srcid.common.progress import track
from srcid.inverse.operator import ForwardOperator
from srcid.model.layouts import Layouts
from srcid.model.lead_field import LeadField
from srcid.model.reading_map import ReadingMap
from srcid.model.uncertainty import Uncertainty
from srcid.stages.cost import DISK, NUMPY_MB, OPENING, Cost, Sizes, blas_threads
from srcid.stages.frames import reading_maps
from srcid.stages.job import Job, Stage
from srcid.store.forward import load_lead_field
from srcid.store.measured import load_layouts
from srcid.store.operator import layout_path, save_operator

Maps = Callable[[int], ReadingMap]
Layout = tuple[int, ForwardOperator, list[tuple[str, str]]]  # its number, and its channels


@dataclass(frozen=True, kw_only=True)
class ProjectStage(Stage):
    folder = "operators"

    forward: Path
    measured: Path | None = None  # without it, every sensor is read once
    rank_tolerance: float | None = None
    sd: float | None = None  # of every reading
    first_only: bool | None = None  # the other layouts' operators are left to `invert`
    uncertainty: Uncertainty | None = None  # an offset changes K; the rest is kept for the methods

    def cost(self, sizes: Sizes) -> Cost:
        families, layouts = (1, 1) if self.first_only else (sizes.families, sizes.layouts)
        svd, stored = sizes.svd_seconds, sizes.operator_mb
        memory = NUMPY_MB + 2.6 * stored + sizes.lead_field_mb
        seconds = families * svd + layouts * (2 * stored / DISK + OPENING)
        reduce = "Coarsen grid.source, or observe fewer points."
        reduce = "Set operators: first (--operators first)." if layouts > 1 else reduce
        return Cost(memory, seconds, layouts * stored, reduce, blas_threads(svd))

    def run(self, job: Job) -> None:
        forward = job.folder / self.forward
        lead_field = load_lead_field(forward)
        maps = reading_maps(job.folder, self.measured, lead_field, self.sd, self.uncertainty)
        operators = self._of_all(lead_field, maps)
        if self.measured:
            operators = self._of_layouts(lead_field, maps, load_layouts(job.folder / self.measured))
        for layout, operator, channels in operators:
            notes = operator.warnings(solved=lead_field.observation is not None)
            path = layout_path(job.output, layout)
            operator = replace(operator, uncertainty=self.uncertainty or Uncertainty())
            save_operator(path, operator, channels, notes, forward, job.origin)

    def _of_all(self, lead_field: LeadField, maps: Maps) -> Iterator[Layout]:
        count, seen = len(lead_field.values), lead_field.observation
        channels = [(name, "") for name in (seen.names if seen else map(str, range(count)))]
        yield 0, ForwardOperator.of(lead_field, maps(0), self.rank_tolerance), channels

    def _of_layouts(self, lead_field: LeadField, maps: Maps, layouts: Layouts) -> Iterator[Layout]:
        """One SVD for each family. Backwards, since layout 0's file says that the job is done."""
        families = [[0]] if self.first_only else layouts.families()
        for family in track(families[::-1], "Decomposing"):
            shared = ForwardOperator.of(lead_field, maps(family[0]), self.rank_tolerance)
            by_channel = np.argsort(layouts.channel[layouts.entries(family[0])])
            for layout in family[::-1]:
                channel, own = layouts.channel[layouts.entries(layout)], shared
                if layout != family[0]:
                    rows = by_channel[np.argsort(np.argsort(channel))]
                    own = shared.rescaled(maps(layout), rows)
                yield layout, own, layouts.named(layout)
