"""Give an inversion file's maps to the plugins' scores. An edit to one so reruns no method."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from srcid.inverse.api import read_only_operator
from srcid.readers.plugins import load_plugins
from srcid.readers.user_file import UserFile
from srcid.results.true_maps import own_scores, scored_maps, true_maps
from srcid.stages.cost import DISK, MB, NUMPY_MB, OPENING, Cost, Sizes
from srcid.stages.job import Job, Stage
from srcid.store.operator import shared_operator
from srcid.store.scores import save_scores


@dataclass(frozen=True, kw_only=True)
class ScoreStage(Stage):
    folder = "scores"

    inversions: Path
    rows: int
    mesh: Path
    forward: Path
    synthetic: Path
    operator: Path
    plugins: list[UserFile] | None = None
    in_process: str | None = None  # a new word for each run that uses this process's functions

    def cost(self, sizes: Sizes) -> Cost:
        maps = 8 * self.rows * sizes.sources / MB
        memory = NUMPY_MB + 50 + 2 * sizes.operator_mb + sizes.truth_mb
        seconds = OPENING + sizes.fields_seconds + maps / DISK + self.rows * 1e-3
        return Cost(memory, seconds, 0.01 + self.rows * 50 / MB, "Coarsen grid.source or the mesh.")

    def run(self, job: Job) -> None:
        scores = load_plugins(self.plugins or [], bool(self.in_process)).scores
        maps = true_maps(*(job.folder / each for each in (self.mesh, self.forward, self.synthetic)))
        operator = read_only_operator(shared_operator(job.folder / self.operator, None))
        score = partial(own_scores, scores=scores, operator=operator)
        save_scores(job.output, scored_maps(job.folder / self.inversions, maps, score), job.origin)
