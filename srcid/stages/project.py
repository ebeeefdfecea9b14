"""Whiten the lead field into K, and decompose it: the operator of the first frame's readings."""

from dataclasses import dataclass, replace
from pathlib import Path

from srcid.common.progress import track
from srcid.inverse.operator import ForwardOperator
from srcid.model.uncertainty import Uncertainty
from srcid.stages.cost import DISK, NUMPY_MB, OPENING, Cost, Sizes, blas_threads
from srcid.stages.frames import reading_maps
from srcid.stages.job import Job, Stage
from srcid.store.forward import load_lead_field
from srcid.store.measured import load_layouts
from srcid.store.operator import LayoutOperators, layout_path, save_operator


@dataclass(frozen=True, kw_only=True)
class ProjectStage(Stage):
    folder = "operators"

    forward: Path
    measured: Path | None = None  # without it, every sensor is read once
    rank_tolerance: float | None = None
    sd: float | None = None  # of every reading
    every_layout: bool | None = None  # The other layouts get files too, which no job reads.
    uncertainty: Uncertainty | None = None  # an offset changes K; the rest is kept for the methods

    def cost(self, sizes: Sizes) -> Cost:
        families, layouts = (sizes.families, sizes.layouts) if self.every_layout else (1, 1)
        svd, stored = sizes.svd_seconds, sizes.operator_mb
        memory = NUMPY_MB + (2.6 + 3 * (layouts > 1)) * stored + sizes.lead_field_mb
        seconds = families * svd + layouts * (2 * stored / DISK + OPENING)
        reduce = "Coarsen grid.source, or observe fewer points."
        reduce = "Leave out operators: all (--operators all)." if layouts > 1 else reduce
        return Cost(memory, seconds, layouts * stored, reduce, blas_threads(svd))

    def run(self, job: Job) -> None:
        forward = job.folder / self.forward
        lead_field = load_lead_field(forward)
        maps = reading_maps(job.folder, self.measured, lead_field, self.sd, self.uncertainty)
        first = ForwardOperator.of(lead_field, maps(0), self.rank_tolerance)
        first = replace(first, uncertainty=self.uncertainty or Uncertainty())
        seen = lead_field.observation

        def save(layout: int, operator: ForwardOperator, channels: list[tuple[str, str]]) -> None:
            path, notes = layout_path(job.output, layout), operator.warnings(solved=bool(seen))
            save_operator(path, operator, channels, notes, forward, job.origin)

        if not self.measured:
            names = seen.names if seen else map(str, range(len(lead_field.values)))
            return save(0, first, [(name, "") for name in names])
        layouts = load_layouts(job.folder / self.measured)
        operator_of = LayoutOperators(first, forward, job.folder / self.measured)
        for layout in track(range(1, len(layouts)), "Decomposing") if self.every_layout else ():
            save(layout, operator_of(layout), layouts.named(layout))
        return save(0, first, layouts.named(0))  # This file says that the job is done.
