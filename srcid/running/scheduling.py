"""What the Snakefile needs: the plan for its config, each rule's directives, and its handlers."""

import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any, ClassVar, NoReturn

from srcid.errors import InputError, RunError, cause_of
from srcid.files.lock import claim
from srcid.job import CLOSING, Job
from srcid.running import cluster
from srcid.running.announce import print_notes, print_outcome
from srcid.running.console import attach_console
from srcid.running.given import given_study, module_study
from srcid.running.logs import stopped_short
from srcid.running.resources import Resources
from srcid.study.plan import Plan, make_plan


class Schedule:
    """`workflow` is Snakemake's object of that name."""

    handed: ClassVar[Plan | None] = None  # by `srcid run`, which plans before Snakemake starts
    succeeded: ClassVar[bool] = False  # whether `on_success` has been called

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow = workflow
        self._is_module = not workflow.modifier.is_main_snakefile()
        self._lock: IO[str] | None = None
        self._began = 0.0
        try:
            self.plan = self._plan(config)
            self.resources = Resources(workflow, self.plan)
        except (InputError, RunError) as error:
            _stop(error)
        self._jobs = {(j.stage, None if j.stage in CLOSING else j.key): j for j in self.plan.jobs}
        # A workflow that uses this one as a module keeps its own output.
        self._console = None if self._is_module else attach_console(workflow, self.plan)

    def _plan(self, config: Mapping[str, Any]) -> Plan:
        workflow = self._workflow
        on_cluster = workflow.resource_settings.nodes is not None or not workflow.is_main_process
        if self._is_module:
            return make_plan(module_study(config), on_cluster)
        if plan := self.handed or cluster.inherited_plan(workflow):
            return plan
        given = workflow.config_settings
        return make_plan(given_study(given.configfiles, given.config), on_cluster)

    @property
    def under_conda(self) -> bool:
        settings = self._workflow.deployment_settings
        return settings is not None and "conda" in map(str, settings.deployment_method)

    def job(self, stage: str, wildcards: Any = None) -> Job:
        return self._jobs[stage, getattr(wildcards, "key", None)]

    def path(self, name: str) -> str:
        return str(Path(self.plan.folder, name))

    def paths(self, names: Iterable[str]) -> list[str]:
        return list(map(self.path, names))

    def inputs(self, stage: str, wildcards: Any) -> list[str]:
        job = self.job(stage, wildcards)
        if stage == "tables" and not job.done:
            # Asked for summary.csv alone, Snakemake would be content with another study's.
            self._workflow.dag.forcefiles.add(self.path(job.outputs[0]))
        return self.paths(job.inputs.values())

    def on_start(self) -> None:
        workflow, folder = self._workflow, self.plan.folder
        try:
            if not workflow.local_exec:
                cluster.check_paths(self.plan)
            elif not self.under_conda:
                from srcid.running.in_process import check_runnable

                check_runnable(self.plan.jobs)
            self._lock = claim(folder)
            os.utime(self._lock.name)  # the file system's own clock, which stamps the logs too
            self._began = os.fstat(self._lock.fileno()).st_mtime
            if not workflow.local_exec:
                cluster.hand_down(self.plan, workflow)
                cluster.choose_status_command(workflow)
        except (InputError, RunError, OSError) as error:
            _stop(error)
        self.resources.share_this_machine()
        print_notes(self.plan.manifest)
        if self._console:
            self._console.start()

    def on_success(self) -> None:
        Schedule.succeeded = True
        if self._console:
            self._console.stop()
        if all(self.job(stage).done for stage in CLOSING):
            print_outcome(self.plan.folder)

    def on_error(self) -> None:
        from srcid.running.failures import failed_jobs, report_failures

        console = self._console
        if console:
            console.stop()
        failed = failed_jobs(self.plan, self._began)
        if console and (console.interrupted or console.refusal):
            for job in self.plan.jobs:
                if stopped_short(job) and not job.log.stat().st_size:
                    job.log.unlink()  # it never began, and may go in a group next time
            stopped = "stopped. The same command goes on from here."
            print(f"srcid: {console.refusal or stopped}", file=sys.stderr)
            console.mute()
            return
        if self.resources.groups.held_up_by(failed):
            cluster.start_again(self._workflow)
        report_failures(self.plan, failed)
        if failed and console:
            console.mute()  # the causes are the last word


def _stop(error: Exception) -> NoReturn:
    """With one message, where Snakemake would print a traceback."""
    print(f"srcid: {cause_of(error)}", file=sys.stderr)
    sys.exit(2 if isinstance(error, InputError) else 1)
