"""Write report.html."""

from dataclasses import dataclass
from pathlib import Path

from srcid.stages.cost import FEWER_ROWS, MB, Cost, Sizes, of_sensitivities
from srcid.stages.job import Job, Stage
from srcid.store.manifest import load_manifest
from srcid.store.names import REPORT


@dataclass(frozen=True, kw_only=True)
class ReportStage(Stage):
    manifest: Path
    study_key: Path
    figures: Path
    export: Path

    def outputs(self, key: str) -> list[str]:
        return [REPORT]

    def cost(self, sizes: Sizes) -> Cost:
        memory = (
            160
            + sizes.rows_mb
            + sizes.operator_mb
            + (sizes.drawn_cells * 70 + sizes.cells * (58 if sizes.synthetic else 28)) / MB
        )
        memory += sizes.calibration_mb
        if sizes.components > 1 and sizes.cells <= 200_000:  # it may try an error in sigma on a map
            memory += sizes.fields_mb + of_sensitivities(sizes, 1)[0]
        return Cost(memory, 0.4 + sizes.inversions * 5e-6, 15, FEWER_ROWS)

    def run(self, job: Job) -> None:
        from srcid.render.page import write_page

        write_page(job.folder, load_manifest(job.folder))
