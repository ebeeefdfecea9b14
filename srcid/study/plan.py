"""A study, checked and expanded into jobs. Planning writes nothing."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from srcid.errors import InputError, at
from srcid.files.formats.manifest import Manifest
from srcid.files.hashes import content_hash
from srcid.files.inputs import Input, forget
from srcid.files.names import RESOLUTION, SOURCES, SUMMARY
from srcid.job import CLOSING, STAGES, Job
from srcid.study.checks import check_case
from srcid.study.closing import closing_jobs
from srcid.study.costs import of_closing
from srcid.study.jobs import CaseJobs, invert_job_count
from srcid.study.limits import check_job_count, check_room
from srcid.study.sizes import measure
from srcid.study.study import Combination, Study, with_home

_KEYS = {"mesh": "domain.mesh", "sensors": "observe.sensors"}


@dataclass(frozen=True)
class Plan:
    jobs: list[Job]  # in an order that they can run in

    def __getitem__(self, stage: str) -> list[Job]:
        return [job for job in self.jobs if job.stage == stage]

    @property
    def folder(self) -> Path:
        return Path(self.jobs[0].folder)

    @property
    def manifest(self) -> Manifest:
        return Manifest.from_plain(self["tables"][0].settings)


def make_plan(study: Study, cluster: bool = False) -> Plan:
    """Sizes come first and checks last, so that a study too large is refused within seconds."""
    folder = str(study.folder)
    jobs: dict[str, Job] = {}
    cases = []
    with at(study.source):
        inversions = 0
        for each in study.combinations:
            with at(each.place):
                files = _inputs(each, study)
                sizes = measure(each.case, files)
                check_job_count(len(jobs) + invert_job_count(each, sizes), study.limits)
                cases.append(
                    (each, files, sizes, CaseJobs(jobs, folder, each, files, sizes).variant)
                )
            inversions += sizes.frames * len(each.case.alphas) * len(each.case.methods)
        ordered = sorted(jobs.values(), key=lambda job: STAGES.index(job.stage))
        largest = max((sizes for _, _, sizes, _ in cases), key=lambda s: (s.cells, s.sources))
        counts = Counter(each.name for each in study.combinations)
        costs = {stage: of_closing(stage, largest, counts, inversions) for stage in CLOSING}
        unchecked = [Job(s, "", folder, [".none"], {}, {}, cost=costs[s]) for s in CLOSING]
        check_room(ordered + unchecked, study.folder, study.limits, cluster)
        for each, files, sizes, variant in cases:
            with at(each.place):
                variant.notes += check_case(each.case, files, sizes)
    manifest = Manifest(study.name, [variant for *_, variant in cases], study.figures)
    forget()
    return Plan(ordered + closing_jobs(folder, manifest, costs))


def _inputs(combination: Combination, study: Study) -> dict[str, Input]:
    files = {}
    for role, name in combination.case.files.items():
        path = study.base / with_home(name)
        with at(_KEYS.get(role, role)):
            files[role] = Input(str(path), content_hash(role, path))
            if path.resolve() in [
                (study.folder / n).resolve() for n in (SUMMARY, SOURCES, RESOLUTION)
            ]:
                raise InputError(f"the results would replace {name}. Choose another output folder.")
    return files
