"""Write the CSV tables, and the list of the study's files."""

from dataclasses import dataclass
from typing import Any

from pydantic import SkipValidation

from srcid.results.tables import write_tables
from srcid.stages.cost import FEWER_ROWS, MB, NUMPY_MB, Cost, Sizes
from srcid.stages.job import Job, Stage
from srcid.store.atomic import write_text
from srcid.store.manifest import MANIFEST, Manifest, save_manifest
from srcid.store.names import (
    CALIBRATION,
    EXPORT_INDEX,
    FIGURE_INDEX,
    KEY,
    MODEL_ERRORS,
    REPORT,
    RESOLUTION,
    SOURCES,
    SUMMARY,
)
from srcid.store.owned import remove_made

_PAIRING_MB = 20  # to import scipy.optimize, which pairs one method's sources with another's


@dataclass(frozen=True, kw_only=True)
class TablesStage(Stage):
    manifest: SkipValidation[dict[str, Any]]  # a `Manifest`, as study.json holds it

    def outputs(self, key: str) -> list[str]:
        """The closing stages' files have fixed names, so an empty file holds their study's key."""
        return [f".stamps/{key}", MANIFEST, SUMMARY, SOURCES]

    @property
    def inputs(self) -> dict[str, str]:
        variants = Manifest.from_plain(self.manifest).variants
        return {path: path for variant in variants for path in variant.results}

    def cost(self, sizes: Sizes) -> Cost:
        seconds = 0.04 * sum(sizes.variants) + sizes.inversions * 2e-5
        disk = sizes.inversions * 1200 / MB
        # A verdict takes a file of each method.
        methods = max((len(each["methods"]) for each in self.manifest["variants"]), default=1)
        memory = NUMPY_MB + _PAIRING_MB + min(methods * sizes.rows_mb, disk) + sizes.truth_mb
        memory += sizes.calibration_mb
        seconds += sizes.inversions * sizes.sources * 2e-8 + sizes.synthetic * sizes.cells * 1e-6
        return Cost(memory, seconds, disk, FEWER_ROWS)

    def run(self, job: Job) -> None:
        manifest = Manifest.from_plain(self.manifest)
        # Remove the last study's key first: if this job is cut short, no study counts as done.
        for key in job.output.parent.glob(KEY):
            key.unlink()
        # A run may end with the tables, and the next would then take these for this study's.
        for index in (job.folder / FIGURE_INDEX, job.folder / EXPORT_INDEX):
            remove_made(index.parent, [index.name])
        remove_made(job.folder, [REPORT, RESOLUTION, MODEL_ERRORS, CALIBRATION])
        write_tables(job.folder, manifest)
        save_manifest(job.folder, manifest)
        write_text(job.output, "")
