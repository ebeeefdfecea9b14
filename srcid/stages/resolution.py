"""Map how well a source in each cell can be seen and placed, with the first frame's sensors."""

from dataclasses import dataclass
from pathlib import Path

from srcid.inverse.resolution import resolution
from srcid.stages.cost import MB, NUMPY_MB, Cost, Sizes, of_sensitivities
from srcid.stages.job import Job, Stage
from srcid.store.operator import load_forward_operator
from srcid.store.resolution import save_resolution


@dataclass(frozen=True, kw_only=True)
class ResolutionStage(Stage):
    folder = "resolution"

    operator: Path
    forward: Path  # its adjoint fields are read through the operator
    mesh: Path | None = None  # and so is this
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
        seconds = 0.2 + sizes.fields_seconds + sizes.sources * 1e-4
        if sizes.uncertain:
            more_mb, more_seconds = of_sensitivities(sizes, min(sizes.sources, 256))
            memory, seconds = memory + more_mb, seconds + more_seconds
        return Cost(memory, seconds, 16 * sizes.sources / MB, "Coarsen the mesh or grid.source.")

    def run(self, job: Job) -> None:
        operator = load_forward_operator(job.folder / self.operator)
        save_resolution(job.output, resolution(operator, self.sd, self.level), job.origin)
