"""After a run in which jobs failed: say why, and report the cases that did finish."""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

from srcid.errors import cause_of, listed
from srcid.files.formats.manifest import Failure, Manifest, Variant
from srcid.job import CLOSING, Job
from srcid.running.announce import print_outcome
from srcid.running.in_process import run_jobs
from srcid.running.logs import FAILED, last_line, stopped_short
from srcid.study.closing import closing_jobs
from srcid.study.plan import Plan

_MOST_SHOWN = 10


def failed_jobs(plan: Plan, since: float) -> list[Job]:
    """They began in this run, as their logs show, and left no result."""
    return [job for job in plan.jobs if stopped_short(job) and job.log.stat().st_mtime >= since]


def report_failures(plan: Plan, failed: list[Job]) -> None:
    failures = [Failure(job.cases, job.stage, _cause(job.log), str(job.log)) for job in failed]
    finished = _finished_part(plan.manifest, plan.folder, failures)
    if failed and finished.variants and not any(job.stage in CLOSING for job in failed):
        costs = {stage: plan[stage][0].cost for stage in CLOSING}
        try:
            run_jobs(closing_jobs(str(plan.folder), finished, costs))
            print_outcome(plan.folder)
        except Exception as error:  # the first cause, below, matters more
            print(f"srcid: no report of the finished cases: {cause_of(error)}", file=sys.stderr)
    for failure in failures[:_MOST_SHOWN]:
        cases = f" for {listed(dict.fromkeys(failure.cases), 3)}" if failure.cases else ""
        print(f"srcid: {failure.stage} failed{cases}: {failure.cause}", file=sys.stderr)
        print(f"       Its log is {failure.log}", file=sys.stderr)
    if len(failures) > _MOST_SHOWN:
        print(f"srcid: {len(failures) - _MOST_SHOWN} more jobs failed.", file=sys.stderr)


def _cause(log: Path) -> str:
    lines = log.read_text(errors="replace").splitlines()
    if causes := [line.removeprefix(FAILED) for line in lines if line.startswith(FAILED)]:
        return causes[0]
    if shutil.disk_usage(log.parent).free < 1e6:  # the log could not be written either
        return cause_of(OSError("No space left on device"))
    last = f" Its last line: {line}" if (line := last_line(log)) else ""
    return f"it stopped with no message: killed, or out of memory or time.{last}"


def _finished_part(manifest: Manifest, folder: Path, failures: list[Failure]) -> Manifest:
    def finished(variant: Variant) -> Variant:
        runs = [r for r in variant.methods if all((folder / file).exists() for file in r.files)]
        files = {role: file for role, file in variant.files.items() if (folder / file).exists()}
        return replace(variant, methods=runs, files=files)

    variants = [v for v in map(finished, manifest.variants) if v.methods or "resolution" in v.files]
    return replace(manifest, variants=variants, failures=failures)
