"""Whiten the lead field into K, and decompose it: an operator for each layout of the readings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from srcid.common.progress import track
from srcid.inverse.operator import ForwardOperator
from srcid.model.layouts import Layouts
from srcid.model.lead_field import LeadField
from srcid.model.noise import NoiseModel
from srcid.model.reading_map import ReadingMap
from srcid.model.uncertainty import Uncertainty
from srcid.stages.cost import DISK, MB, NUMPY_MB, OPENING, Cost, Sizes, blas_threads
from srcid.stages.job import Job, Stage
from srcid.store.forward import load_lead_field
from srcid.store.measured import load_layouts
from srcid.store.operator import layout_path, save_operator

Channels = list[tuple[str, str]]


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
        memory = NUMPY_MB + 2.6 * stored + 8 * sizes.sensors * sizes.sources / MB
        seconds = families * svd + layouts * (2 * stored / DISK + OPENING)
        reduce = "Coarsen grid.source, or observe fewer points."
        reduce = "Set operators: first (--operators first)." if layouts > 1 else reduce
        return Cost(memory, seconds, layouts * stored, reduce, blas_threads(svd))

    def run(self, job: Job) -> None:
        forward = job.folder / self.forward
        lead_field = load_lead_field(forward)
        operators = self._of_all(lead_field)
        if self.measured:
            operators = self._of_layouts(lead_field, load_layouts(job.folder / self.measured))
        for layout, operator, channels in operators:
            notes = operator.warnings(solved=lead_field.observation is not None)
            path = layout_path(job.output, layout)
            operator = replace(operator, uncertainty=self.uncertainty or Uncertainty())
            save_operator(path, operator, channels, notes, forward, job.origin)

    @property
    def _offset(self) -> bool:
        return bool(self.uncertainty and self.uncertainty.offset)

    def _of_all(self, lead_field: LeadField) -> Iterator[tuple[int, ForwardOperator, Channels]]:
        count, seen = len(lead_field.values), lead_field.observation
        mass = seen.mass_matrix() if seen else None
        sd = np.full(count, self.sd) if self.sd and mass is None else None
        reading_map = ReadingMap.of_all(count, NoiseModel(sd), mass, lead_field.singular)
        reading_map = replace(reading_map, offset=self._offset)
        channels = [(name, "") for name in (seen.names if seen else map(str, range(count)))]
        yield 0, ForwardOperator.of(lead_field, reading_map, self.rank_tolerance), channels

    def _of_layouts(
        self, lead_field: LeadField, layouts: Layouts
    ) -> Iterator[tuple[int, ForwardOperator, Channels]]:
        """One SVD for each family. Backwards, since layout 0's file says that the job is done."""
        families = [[0]] if self.first_only else layouts.families()
        shared_by_all = self.sd, lead_field.singular, self._offset
        for family in track(families[::-1], "Decomposing"):
            first = layouts.reading_map(family[0], *shared_by_all)
            shared = ForwardOperator.of(lead_field, first, self.rank_tolerance)
            by_channel = np.argsort(layouts.channel[layouts.entries(family[0])])
            for layout in family[::-1]:
                channel, own = layouts.channel[layouts.entries(layout)], shared
                if layout != family[0]:
                    rows = by_channel[np.argsort(np.argsort(channel))]
                    own = shared.rescaled(layouts.reading_map(layout, *shared_by_all), rows)
                yield layout, own, layouts.named(layout)
