"""Whiten the lead field into K, and decompose it: an operator for each layout of the readings."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from srcid.common.arrays import Ints
from srcid.common.progress import track
from srcid.inverse.operator import ForwardOperator
from srcid.model.layouts import Layouts
from srcid.model.lead_field import LeadField
from srcid.model.noise import NoiseModel
from srcid.model.reading_map import ReadingMap
from srcid.stages.cost import DISK, FLOPS, MB, NUMPY_MB, OPENING, Cost, Sizes, blas_threads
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

    def cost(self, sizes: Sizes) -> Cost:
        short, long = sorted((sizes.readings, sizes.sources))
        svd, stored = (8 * long * short**2 + 40 * short**3) / FLOPS, sizes.operator_mb
        memory = NUMPY_MB + 2.6 * stored + 8 * sizes.sensors * sizes.sources / MB
        seconds = sizes.families * svd + sizes.layouts * (2 * stored / DISK + OPENING)
        reduce = (
            "Coarsen grid.source, observe fewer points, or give frames the same sensors and sd."
        )
        return Cost(memory, seconds, sizes.layouts * stored, reduce, blas_threads(svd))

    def run(self, job: Job) -> None:
        forward = job.folder / self.forward
        lead_field = load_lead_field(forward)
        operators = self._of_all(lead_field)
        if self.measured:
            operators = self._of_layouts(lead_field, load_layouts(job.folder / self.measured))
        for layout, operator, channels in operators:
            notes = operator.warnings(solved=lead_field.observation is not None)
            path = layout_path(job.output, layout)
            save_operator(path, operator, channels, notes, forward, job.origin)

    def _of_all(self, lead_field: LeadField) -> Iterator[tuple[int, ForwardOperator, Channels]]:
        count, seen = len(lead_field.values), lead_field.observation
        mass = seen.mass_matrix() if seen else None
        sd = np.full(count, self.sd) if self.sd and mass is None else None
        noise = NoiseModel(sd, discretisation_error=lead_field.discretisation_error)
        reading_map = ReadingMap.of_all(count, noise, mass, lead_field.singular)
        channels = [(name, "") for name in (seen.names if seen else map(str, range(count)))]
        yield 0, ForwardOperator.of(lead_field, reading_map, self.rank_tolerance), channels

    def _of_layouts(
        self, lead_field: LeadField, layouts: Layouts
    ) -> Iterator[tuple[int, ForwardOperator, Channels]]:
        """One SVD for each family. Backwards, since layout 0's file says that the job is done."""
        for family in track(layouts.families()[::-1], "Decomposing"):
            first, first_channel = self._reading_map(lead_field, layouts, family[0])
            shared = ForwardOperator.of(lead_field, first, self.rank_tolerance)
            by_channel = np.argsort(first_channel)
            for layout in family[::-1]:
                reading_map, channel = self._reading_map(lead_field, layouts, layout)
                rows = by_channel[np.argsort(np.argsort(channel))]
                own = shared if layout == family[0] else shared.rescaled(reading_map, rows)
                yield layout, own, [layouts.channels[k] for k in channel]

    def _reading_map(
        self, lead_field: LeadField, layouts: Layouts, layout: int
    ) -> tuple[ReadingMap, Ints]:
        entries = layouts.entries(layout)
        channel = layouts.channel[entries]
        sd = np.full(len(channel), self.sd) if self.sd else None
        sd = sd if layouts.sd is None else layouts.sd[entries]
        noise = NoiseModel(sd, discretisation_error=lead_field.discretisation_error)
        rows = layouts.sensor[channel], layouts.reference[channel]
        return ReadingMap(*rows, noise, singular=lead_field.singular), channel
