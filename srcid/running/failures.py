"""After a run in which jobs failed: find why, and report the cases that did finish."""

import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from srcid.errors import cause_of
from srcid.running.executor import execute
from srcid.running.logs import cause_in, stopped_short
from srcid.stages.job import Job
from srcid.store.manifest import Failure, Manifest, Variant
from srcid.study.closing import closing_jobs
from srcid.study.plan import Plan


def failures_of(jobs: Iterable[Job]) -> list[Failure]:
    failed = filter(stopped_short, jobs)
    return [Failure(job.cases, job.rule, cause_in(job.log), str(job.log)) for job in failed]


def report_finished(plan: Plan, failures: list[Failure], through: str = "report") -> bool:
    """Run the closing stages, in this process, on what there is. Returns whether they ran."""
    manifest = _finished_part(plan.manifest, plan.folder, failures)
    costs = {job.rule: job.cost for job in plan.jobs if job.closing}
    if not (failures and manifest.variants) or any(each.stage in costs for each in failures):
        return False
    closing = Plan(closing_jobs(plan.folder, manifest, lambda stage: costs[stage.rule()]))
    if error := execute(closing.through(through), cores=1):  # the first cause matters more
        print(f"srcid: no report of the finished cases: {cause_of(error)}", file=sys.stderr)
    return error is None


def _finished_part(manifest: Manifest, folder: Path, failures: list[Failure]) -> Manifest:
    def there(files: dict[str, str]) -> dict[str, str]:
        return {key: file for key, file in files.items() if (folder / file).exists()}

    def finished(variant: Variant) -> Variant:
        runs = [r for r in variant.methods if all((folder / file).exists() for file in r.files)]
        runs = [replace(run, scores=there(run.scores)) for run in runs]
        return replace(variant, methods=runs, files=there(variant.files))

    variants = [v for v in map(finished, manifest.variants) if v.methods or "resolution" in v.files]
    return replace(manifest, variants=variants, failures=failures)
