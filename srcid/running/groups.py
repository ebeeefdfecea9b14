"""Which short jobs go to a cluster together, so that a large sweep does not flood the queue."""

from collections import defaultdict
from functools import cached_property
from typing import Any

from srcid.job import CLOSING, Job
from srcid.running.logs import stopped_short
from srcid.study.jobs import key_of
from srcid.study.plan import Plan

_SHORT = 60  # seconds
_MOST_SECONDS, _MOST_JOBS = 300, 30  # a group is full at either


class Groups:
    """A group is of one stage. It waits for all that its members need, and fails if one does.

    So a job that has failed before goes alone, and the jobs that wait for it go apart.
    """

    def __init__(self, workflow: Any, plan: Plan) -> None:
        self._workflow, self._plan = workflow, plan
        self._members: set[str] = set()

    def name(self, job: Job) -> str | None:
        if job.stage in CLOSING or job.cost.seconds >= _SHORT:
            return None
        awaited = self._awaited_at_start.get(job.outputs[0])
        if awaited and job.outputs[0] in awaited:
            return None
        name = f"{job.stage}_{key_of(sorted(awaited))}" if awaited else job.stage
        settings = self._workflow.group_settings
        if name not in settings.group_components:
            size = settings.group_components.get(job.stage, self._sizes[job.stage])
            settings.group_components = {**settings.group_components, name: size}
        if self._workflow.remote_exec:  # Snakemake does not hand this flag down to a group
            self._workflow.execution_settings.keep_going = True
        self._members.add(job.outputs[0])
        return name

    def held_up_by(self, failed: list[Job]) -> bool:
        """Whether the same command would now get further. Only a new failure makes it so."""
        if not self._members or not self._workflow.execution_settings.keep_going:
            return False
        known = set().union(*self._awaited_at_start.values())
        new = [job for job in failed if job.stage not in CLOSING and job.outputs[0] not in known]
        awaited = self._awaited()
        sound = (j for j in self._plan.jobs if j.stage not in CLOSING and not awaited[j.outputs[0]])
        never_began = any(j.outputs[0] in self._members and not j.log.stat().st_size for j in new)
        return never_began or (bool(new) and not all(job.done for job in sound))

    @cached_property
    def _sizes(self) -> dict[str, int]:
        seconds = defaultdict(list)
        for job in self._plan.jobs:
            if job.cost.seconds < _SHORT:
                seconds[job.stage].append(job.cost.seconds)
        return {
            stage: min(_MOST_JOBS, int(_MOST_SECONDS * len(each) / sum(each)))
            for stage, each in seconds.items()
        }

    @cached_property
    def _awaited_at_start(self) -> dict[str, set[str]]:
        return self._awaited() if self._workflow.is_main_process else {}

    def _awaited(self) -> dict[str, set[str]]:
        """For each result: those that have failed, among itself and all that it is made from."""
        awaited: dict[str, set[str]] = defaultdict(set)
        for job in self._plan.jobs:
            if job.stage not in CLOSING and not job.done:
                own = {job.outputs[0]} if stopped_short(job) else set()
                awaited[job.outputs[0]] = own.union(*(awaited[i] for i in job.inputs.values()))
        return awaited
