"""`srcid check`."""

from pathlib import Path

from srcid.running.announce import print_notes
from srcid.running.batches import expected_seconds
from srcid.stages import STAGES
from srcid.study.limits import amount
from srcid.study.plan import make_plan
from srcid.study.study import read_study


def print_forecast(path: Path, out: str | None) -> None:
    study = read_study(path, out)
    plan = make_plan(study)
    variants, inversions = plan.manifest.variants, plan.manifest.inversions
    extent = f"{len(variants):,} case(s), {inversions:,} inversions"
    print(f"{study.source} is valid: {extent}, into {plan.folder}")
    print(_line("\nstage", "jobs", "to do", "time", "memory", "disk"))
    groups = {stage: plan[stage] for stage in STAGES if plan[stage]}
    seconds = {stage: expected_seconds(jobs) for stage, jobs in groups.items()}
    groups["all"], seconds["all"] = plan.jobs, sum(seconds.values())
    for name, jobs in groups.items():
        print(
            _line(
                name,
                f"{len(jobs):,}",
                f"{sum(not job.done for job in jobs):,}",
                _duration(seconds[name]),
                amount(max(job.cost.memory_mb for job in jobs)),
                amount(sum(job.cost.disk_mb for job in jobs)),
            )
        )
    print("\nTime is for all the jobs on one core; memory is for the largest job.")
    print_notes(plan.manifest)


def _line(stage: str, *cells: str) -> str:
    return stage.ljust(11 + stage.count("\n")) + "".join(cell.rjust(10) for cell in cells)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"
