"""Write report.html."""

from dataclasses import dataclass
from pathlib import Path

from srcid.stages.cost import FEWER_ROWS, MB, Cost, Sizes
from srcid.stages.job import Job, Stage
from srcid.store.manifest import load_manifest
from srcid.store.names import REPORT
from srcid.store.outputs import MOST_EXPLORED


@dataclass(frozen=True, kw_only=True)
class ReportStage(Stage):
    manifest: Path
    study_key: Path
    figures: Path
    export: Path

    def outputs(self, key: str) -> list[str]:
        return [REPORT]

    def cost(self, sizes: Sizes) -> Cost:
        explored = min(sizes.inversions, MOST_EXPLORED)
        memory = 190 + sizes.rows_mb + sizes.operator_mb + sizes.calibration_mb + sizes.ranking_mb
        memory += (sizes.drawn_cells * 100 + sizes.cells * (58 if sizes.synthetic else 28)) / MB
        memory += explored * 5000 / MB
        seconds = 0.6 + explored * 7e-5 + sizes.inversions * 1e-5 + sizes.ranking_seconds
        seconds += (sizes.dim == 3) * sizes.cells * 3.5e-6  # it is cut into voxels
        return Cost(memory, seconds, 20, FEWER_ROWS)

    def run(self, job: Job) -> None:
        from srcid.render.page import write_page

        write_page(job.folder, load_manifest(job.folder))
