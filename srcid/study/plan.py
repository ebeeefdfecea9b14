"""A study, checked and expanded into jobs. Planning writes nothing."""

import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from srcid.common.memo import forget
from srcid.errors import at
from srcid.readers.sizes import check_size
from srcid.readers.user_file import UserFile, content_hash
from srcid.stages import STAGES
from srcid.stages.job import Job
from srcid.stages.tables import TablesStage
from srcid.store.manifest import Manifest
from srcid.study.body_checks import Checked
from srcid.study.checks import check_case
from srcid.study.closing import closing_jobs
from srcid.study.degrees import with_degrees
from srcid.study.jobs.draft import Draft
from srcid.study.jobs.inverse import add_inverse, invert_job_count
from srcid.study.jobs.model import add_model
from srcid.study.limits import check_job_count, check_room
from srcid.study.sizes import measure, most_demanding
from srcid.study.study import Combination, Study, with_home
from srcid.study.way import check_way

_KEYS = {"mesh": "domain.mesh", "sensors": "observe.sensors", "covariance": "noise.covariance"}


@dataclass(frozen=True)
class Plan:
    jobs: list[Job]  # in an order that they can run in

    def __getitem__(self, rule: str) -> list[Job]:
        return [job for job in self.jobs if job.rule == rule]

    @property
    def folder(self) -> Path:
        return self.jobs[0].folder

    @property
    def manifest(self) -> Manifest:
        tables = self["tables"][0].stage
        assert isinstance(tables, TablesStage)
        return Manifest.from_plain(tables.manifest)

    def through(self, rule: str) -> list[Job]:
        """One stage's jobs, after all that they need."""
        wanted = {job.outputs[0] for job in self[rule]}
        needed = []
        for job in reversed(self.jobs):
            if wanted.intersection(job.outputs):
                wanted.update(job.stage.inputs.values())
                needed.append(job)
        return needed[::-1]


def make_plan(study: Study, cluster: bool = False) -> Plan:
    """Sizes come first and checks last, so that a study too large is refused within seconds."""
    folder = study.folder
    jobs: dict[str, Job] = {}
    cases = []
    with at(study.source):
        for each in study.combinations:
            with at(each.place):
                files = _inputs(each, study)
                sizes = with_degrees(each.case, measure(each.case, files))
                check_job_count(len(jobs) + invert_job_count(each.case, sizes.frames), study.limits)
                draft = Draft(jobs, study, each, files, sizes)
                add_model(draft)
                add_inverse(draft)
                cases.append((each, files, sizes, draft.variant))
        ordered = sorted(jobs.values(), key=lambda job: list(STAGES).index(job.rule))
        largest = most_demanding([sizes for _, _, sizes, _ in cases])
        variants = [variant for *_, variant in cases]
        manifest = Manifest(
            study.name,
            variants,
            study.figures,
            designs=study.designs,
            description=study.description,
        )
        counts = tuple(map(len, manifest.cases.values()))
        whole = replace(largest, inversions=manifest.inversions, variants=counts)
        closing = partial(closing_jobs, folder, manifest, lambda stage: stage.cost(whole))
        check_room(ordered + closing(), folder, study.limits, cluster)
        bodies: dict[str, Checked] = {}
        for each, files, sizes, variant in cases:
            with at(each.place):
                variant.notes += check_case(each.case, files, sizes, bodies)
    plan = Plan(ordered + closing())  # anew, now that the manifest has its notes
    check_way(folder, manifest, plan.jobs)
    forget()
    return plan


def _inputs(combination: Combination, study: Study) -> dict[str, UserFile]:
    files = {}
    for role, name in combination.case.files.items():
        path = study.base / with_home(name)
        with at(_KEYS.get(role, role)):
            if os.path.exists(path):  # noqa: PTH110  (Path.exists may raise)
                check_size(role, path)  # hashing one that is too large would take long
            files[role] = UserFile(str(path), content_hash(role, path))
    return files
