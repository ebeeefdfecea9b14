"""What the Snakefile needs: the plan for its config, each job's resources, and its handlers."""

import os
import re
import sys
from collections.abc import Mapping
from math import ceil
from pathlib import Path
from typing import IO, Any

from srcid.errors import InputError, RunError, cause_of, suggestion
from srcid.files.lock import claim
from srcid.job import CLOSING, Job
from srcid.locations import PAPER
from srcid.running.announce import print_notes, print_outcome
from srcid.study.limits import machine_mb
from srcid.study.plan import make_plan, save_plan, saved_plan
from srcid.study.study import Study, make_study, read_study

_SHORT = 60  # seconds; on a cluster, shorter jobs are sent in groups
# Jobs on a cluster inherit this, and read the plan there: the study may have been edited since.
PLANNED = "SRCID_PLANNED"


class Schedule:
    """`workflow` is Snakemake's object of that name."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow = workflow
        self._lock: IO[str] | None = None
        self._began = 0.0
        is_module = workflow.modifier.is_module
        try:
            if not (workflow.is_main_process or is_module) and PLANNED in os.environ:
                self.plan = saved_plan(Path(os.environ[PLANNED]))
            else:
                study = _module_study(config) if is_module else _own_study(workflow)
                cluster = workflow.resource_settings.nodes not in (None, sys.maxsize)
                self.plan = make_plan(study, cluster or not workflow.is_main_process)
        except InputError as error:
            _stop(error, 2)
        self.folder = str(self.plan.folder)
        self._jobs = {(j.stage, None if j.stage in CLOSING else j.key): j for j in self.plan.jobs}

    @property
    def under_conda(self) -> bool:
        settings = self._workflow.deployment_settings
        return settings is not None and "conda" in map(str, settings.deployment_method)

    def job(self, stage: str, wildcards: Any = None) -> Job:
        return self._jobs[stage, getattr(wildcards, "key", None)]

    def paths(self, names: Any) -> list[str]:
        return [f"{self.folder}/{name}" for name in names]

    def memory_mb(self, job: Job, attempt: int) -> int:
        wanted = ceil(job.cost.memory_mb * 1.5 ** (attempt - 1))
        return min(wanted, int(machine_mb())) if self._workflow.local_exec else wanted

    def minutes(self, job: Job, attempt: int) -> int:
        """Generous, since other machines may be slower, and there is Snakemake to start too."""
        return ceil(2 + job.cost.seconds / 20) * 2 ** (attempt - 1)

    def group(self, job: Job) -> str | None:
        return job.stage if job.cost.seconds < _SHORT else None

    def on_start(self) -> None:
        workflow = self._workflow
        try:
            if not self.under_conda:
                from srcid.running.in_process import check_runnable

                check_runnable(self.plan.jobs)
            self._lock = claim(self.plan.folder)
            self._began = save_plan(self.plan)
        except (InputError, RunError, OSError) as error:
            _stop(error, 2 if isinstance(error, InputError) else 1)
        os.environ[PLANNED] = str(self.plan.folder.absolute())
        if workflow.local_exec and "mem_mb" not in workflow.global_resources:
            workflow.register_resource("mem_mb", int(machine_mb()))
        print_notes(self.plan.manifest)

    def on_success(self) -> None:
        if all(self.job(stage).done for stage in CLOSING):
            print_outcome(self.plan.folder)

    def on_error(self) -> None:
        from srcid.running.failures import report_failures

        report_failures(self.plan, self._began)


def _stop(error: Exception, status: int) -> None:
    """With one message, where Snakemake would print a traceback."""
    print(f"srcid: {cause_of(error)}", file=sys.stderr)
    sys.exit(status)


def _own_study(workflow: Any) -> Study:
    """srcid reads the file itself: Snakemake would merge it with others, and misread 1e-6."""
    given = dict(workflow.config_settings.config)
    for key in given.keys() - {"study", "output"}:
        raise InputError(
            f"--config {key}: only study and output can be set here. "
            f"{suggestion(key, ('study', 'output'))} Put other keys in the study file."
        )
    files = [*workflow.config_settings.configfiles, *filter(None, [given.get("study")])]
    if len(files) > 1:
        raise InputError("several study files are given, and they are not merged. Give one.")
    output = str(given["output"]) if "output" in given else None
    return read_study(Path(files[0]) if files else PAPER, output)


def _module_study(config: Mapping[str, Any]) -> Study:
    """From `study: FILE` and maybe `output`, or from the study's own keys."""
    if "cases" in config:
        return make_study(_with_numbers(config), "srcid", "the module's config", Path(), None)
    return read_study(Path(config.get("study", PAPER)), config.get("output"))


def _with_numbers(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _with_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_with_numbers, value))
    misread = isinstance(value, str) and re.fullmatch(r"[+-]?[\d.]+[eE][+-]?\d+", value)
    return float(value) if misread else value
