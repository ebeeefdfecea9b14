"""Map how well a source in each cell can be seen and placed, with the first frame's sensors."""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from srcid.inverse.operator import ForwardOperator
from srcid.inverse.resolution import resolution
from srcid.model.uncertainty import Uncertainty
from srcid.stages.cost import MB, NUMPY_MB, Cost, Sizes, of_sensitivities
from srcid.stages.job import Job, Stage
from srcid.store.inversion import load_inversions
from srcid.store.measured import load_measured
from srcid.store.model_errors import load_sizes
from srcid.store.operator import load_forward_operator
from srcid.store.resolution import save_resolution


@dataclass(frozen=True, kw_only=True)
class ResolutionStage(Stage):
    folder = "resolution"

    operator: Path
    forward: Path  # its adjoint fields are read through the operator
    mesh: Path | None = None  # and so is this
    uncertainty: Uncertainty
    model_errors: Path | None = None
    sd: float | None = None  # these two are as under the key `noise`
    level: float | None = None
    # For the bounds of a source as strong as those found.
    measured: Path | None = None
    fits: list[str] | None = None  # the inversion files of `points`

    @property
    def inputs(self) -> dict[str, str]:
        return super().inputs | {f"fits.{k}": path for k, path in enumerate(self.fits or [])}

    def cost(self, sizes: Sizes) -> Cost:
        memory = NUMPY_MB + 1.2 * sizes.operator_mb + sizes.fields_mb + 20
        memory += 80 * (sizes.components > 1)
        seconds = (
            0.2 + sizes.fields_seconds + sizes.sources * (4e-4 if sizes.components > 1 else 1e-4)
        )
        if sizes.uncertain or (self.model_errors and self.mesh):
            more_mb, more_seconds = of_sensitivities(sizes, min(sizes.sources, 256))
            memory, seconds = memory + more_mb, seconds + more_seconds
        return Cost(memory, seconds, 16 * sizes.sources / MB, "Coarsen the mesh or grid.source.")

    def run(self, job: Job) -> None:
        operator = load_forward_operator(job.folder / self.operator)
        sizes = load_sizes(job.folder / self.model_errors) if self.model_errors else None
        operator = operator.with_errors(self.uncertainty, sizes)
        strength = self._as_found(job.folder) or self._of_one_source(job.folder, operator)
        unit, *found = resolution(operator, self.sd, self.level, [1, strength] if strength else [1])
        save_resolution(job.output, unit, (strength, found[0]) if found else None, job.origin)

    def _as_found(self, folder: Path) -> float:
        """The median strength of the fitted sources; of those that frames share, at their peaks."""
        sizes = [np.empty(0)]
        for path in self.fits or []:
            sources = load_inversions(folder / path).sources
            own = np.abs(sources.strength)
            if sources.number is not None and len(own):
                own = own.reshape(-1, sources.number.max()).max(axis=0)
            sizes.append(own)
        return float(np.median(np.concatenate(sizes))) if sum(map(len, sizes)) else 0.0

    def _of_one_source(self, folder: Path, operator: ForwardOperator) -> float:
        """Where only maps ran: that of the one source that best fits the strongest frame."""
        if self.fits or not self.measured:
            return 0.0
        from srcid.fit.problem import Problem  # slow to import
        from srcid.fit.scan import Scan, scanned_table

        data, reading_map = (
            load_measured(folder / self.measured, 0, sys.maxsize, operator.background),
            operator.reading_map,
        )
        frames = operator.noise.whiten(data.readings(np.flatnonzero(data.layout == 0)))
        strongest = frames[np.linalg.norm(reading_map.signal(frames), axis=1).argmax()]
        problem = Problem(operator.source_model, strongest, reading_map.constants)
        places = Scan(
            problem, scanned_table(problem), operator.cells.centres[:0], loose=False
        ).singles(1)
        return float(problem.at(np.array(places), roughly=True).sizes[0, 0])
