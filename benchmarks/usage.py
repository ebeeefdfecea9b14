"""What each job of a study really takes, beside what the planner expects."""

import re
from pathlib import Path
from typing import NamedTuple

from benchmarks.timing import SRCID, check, timed_command
from srcid.running.batches import expected_seconds
from srcid.stages import STAGES
from srcid.study.plan import make_plan
from srcid.study.study import read_study


class Usage(NamedTuple):
    seconds: float  # of all the stage's jobs
    memory_mb: float  # of its largest
    expected_seconds: float
    expected_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.memory_mb:,.0f} MB"


def measured_run(study: Path) -> tuple[float, dict[str, Usage]]:
    """Run it on one core, so that no job slows another. The logs have the time and memory."""
    plan = make_plan(read_study(study))
    command = [*SRCID, "run", study, "--cores", 1]
    seconds, usage = timed_command(command, study.parent)[0], {}
    for stage in STAGES:
        if jobs := plan[stage]:
            batches = list(plan.folder.glob(f"logs/batches/{stage}[.-]*"))
            check(bool(batches), f"{stage} left a log of its time")
            usage[stage] = Usage(
                sum(float(re.findall(r"took ([\d.]+) s", log.read_text())[-1]) for log in batches),
                max(max(peaks_mb(job.log)) for job in jobs),
                expected_seconds(jobs),
                max(job.cost.memory_mb for job in jobs),
            )
    return seconds, usage


def peaks_mb(log: Path) -> list[float]:
    """Of a job's process, or of each of its ranks."""
    return list(map(float, re.findall(r"took [\d.]+ s and (\d+) MB", log.read_text())))


def print_estimates(usages: dict[str, dict[str, Usage]]) -> None:
    """For each stage, the range over the studies of expected over measured."""
    print("\n| Stage | Expected / measured time | Expected / measured memory |\n|---|---|---|")
    for stage in STAGES:
        if own := [usage[stage] for usage in usages.values() if stage in usage]:
            print(f"| `{stage}` | {' | '.join(ratio_ranges(own))} |")


def ratio_ranges(usages: list[Usage]) -> list[str]:
    """Of expected over measured: the time's, and the memory's."""
    times = [each.expected_seconds / each.seconds for each in usages]
    memories = [each.expected_mb / each.memory_mb for each in usages]
    return [f"{min(ratios):.2f} to {max(ratios):.2f}" for ratios in (times, memories)]
