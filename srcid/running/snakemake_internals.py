"""All that srcid asks of Snakemake beyond its documented interface, each with its reason.

tests/workflow/test_internals.py tries each on the installed Snakemake. Run that folder's tests
before widening the range of versions in pyproject.toml.
"""

import asyncio
import logging
import os
import re
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stderr
from io import StringIO
from pathlib import Path
from typing import Any, NamedTuple

from snakemake.io import IOFile, report
from snakemake.logging import logger
from snakemake.sourcecache import LocalSourceFile

from srcid.errors import InputError

_USUAL_SECONDS = 10  # between status checks, unless the user has set them
_NO_METADATA = r"Missing metadata for file .*/[0-9a-f]{16}\.h5\."


class FailedAttempt(NamedTuple):
    output: Path
    number: int
    message: str  # the executor's
    log: Path
    cluster_log: Path | None = None


class Internals:
    """`workflow` is the Snakefile's object of that name.

    Its executor is chosen only after the Snakefile is read: input functions and handlers see it.
    """

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        # A module gets its study from `config`, and leaves the terminal to its parent.
        self.is_module = not workflow.modifier.is_main_snakefile()
        # On a cluster, each job reads the Snakefile again, and must not plan again.
        self.is_main: bool = workflow.is_main_process
        self._graph_to_run: object = None

    def command_line(self) -> tuple[list[Path], Mapping[str, Any]]:
        """--configfile and --config apart: `config` merges them, and takes 1e-6 for text."""
        given = self._workflow.config_settings
        return list(given.configfiles), given.config

    def forget_command_line(self) -> None:
        """Or each job's Snakemake would load the study file, which may have been edited since."""
        self._workflow.config_settings.config_args = []
        self._workflow.config_settings.configfiles = []

    @property
    def has_jobs_flag(self) -> bool:
        """The only sign of a cluster while the Snakefile is read, and in a dry run."""
        return self._workflow.resource_settings.nodes is not None

    @property
    def cores(self) -> int | None:
        """None on a cluster, where batches are longer, and MPI is started by srun."""
        workflow = self._workflow
        if (
            workflow.remote_exec
            or not workflow.local_exec
            or (workflow.dryrun and self.has_jobs_flag)
        ):
            return None
        return int(workflow.resource_settings.cores or 1)

    @property
    def under_conda(self) -> bool:
        """The job's Python is then the environment's, not Snakemake's own."""
        settings = self._workflow.deployment_settings
        return settings is not None and "conda" in map(str, settings.deployment_method)

    def rules_writing_to(self, path: Path) -> list[Any]:
        """A rule is known by its file or folder, since a parent workflow may rename it."""
        start = f"{path}/{{name"
        return [
            rule
            for rule in self._workflow.rules
            if any(output == str(path) or output.startswith(start) for output in rule.output)
        ]

    def own_resources(self, path: Path) -> dict[str, object]:
        """A rule's, but for srcid's functions. One resource's function is not told the others."""
        rules = self.rules_writing_to(path)
        return _given(rules[0].resources) if rules else {}

    @property
    def default_resources(self) -> dict[str, object]:
        """--default-resources, which the rules' own hide."""
        return _given(self._workflow.resource_settings._parsed_default_resources)

    def set_resources(self, path: Path, values: Mapping[str, int | None]) -> None:
        """Over the user's own, which the Slurm plugin may not take as they were given."""
        for rule in self.rules_writing_to(path):
            rule.resources.update(values)

    @property
    def on_slurm(self) -> bool:
        """Only that plugin's settings have this one."""
        return hasattr(self._workflow.executor_settings, "init_seconds_before_status_checks")

    def group_size(self, rule: str) -> int | None:
        """--group-components RULE=N is the documented way to size srcid's batches."""
        settings = self._workflow.group_settings
        return settings.group_components.get(rule) if settings else None

    @property
    def retries(self) -> int:
        """--retries, so that a batch knows which attempt is a job's last."""
        settings = self._workflow.execution_settings
        return int(settings.retries) if settings else 0

    def set_retries(self, folder: Path, count: int) -> None:
        """The directive `retries` is read before --retries is known, and could not add to it."""
        for rule in self.rules_writing_to(folder):
            rule.restart_times = count

    @property
    def is_forcing(self) -> bool:
        """With --forceall or --forcerun, what follows a remade result must be remade too."""
        asked = self._workflow.dag_settings
        return bool(asked.forceall or asked.forcerun or asked.forcetargets)

    @property
    def stops_early(self) -> bool:
        """With --until or --omit-from, no later rule may be there to notice a failure."""
        return bool(self._workflow.dag_settings.until or self._workflow.dag_settings.omit_from)

    def forget_inputs(self, outputs: list[str]) -> None:
        """As --cleanup-metadata: inputs that were stamps and are now files would cause a rerun."""
        for output in outputs:
            self._workflow.persistence.cleanup_metadata(IOFile(output))

    def force(self, output: Path) -> None:
        """Asked for summary.csv alone, Snakemake would be content with another study's."""
        self._workflow.dag.forcefiles.add(str(output))

    def may_report(self) -> bool:
        """For an input function: whether no job will run. Nothing tells a Snakefile of --report.

        --report-after-run builds a second graph, once the first has run.
        """
        if self._graph_to_run is None:
            self._graph_to_run = self._workflow.dag
        is_second = self._workflow.dag is not self._graph_to_run
        return self._workflow.execution_settings is None or is_second

    def limit_memory(self, mb: int) -> None:
        """A profile cannot name this machine's memory. The user's own --resources wins."""
        if "mem_mb" not in self._workflow.scheduler.global_resources:
            self._workflow.register_resource("mem_mb", mb)
            self._workflow.scheduler.global_resources["mem_mb"] = mb

    def mend_status_checks(self) -> None:
        """The Slurm plugin asks sacct if it exists, and with no accounting waits for ever.

        It also ignores --seconds-between-status-checks, and waits longer each time.
        """
        settings = self._workflow.executor_settings
        if settings.status_command == "sacct":
            asked = subprocess.run(["sacct", "--allocations"], capture_output=True, check=False)
            if asked.returncode:
                settings.status_command = "squeue"
        remote = self._workflow.remote_execution_settings
        if (seconds := remote.seconds_between_status_checks) != _USUAL_SECONDS:
            self._executor.sleep = lambda: asyncio.sleep(seconds)

    def escape_slurm_logs(self) -> None:
        """Slurm takes a % in a log's path for a pattern, and the plugin does not double it."""
        executor = self._executor
        if "%" not in str(executor.slurm_logdir):
            return
        plugin: Any = sys.modules[type(executor).__module__]
        submit_command = plugin.get_submit_command

        def escaped(job: Any, given: dict[str, Any], **more: Any) -> Any:
            log = Path(given["slurm_logfile"]).absolute()
            log = Path(str(log.parent).replace("%", "%%"), log.name)
            return submit_command(job, given | {"slurm_logfile": log}, **more)

        plugin.get_submit_command = escaped
        if Path(self._workflow.workdir_init) == Path.cwd():  # it refuses a folder that shows a %j
            executor.slurm_logdir = Path(os.path.relpath(executor.slurm_logdir))

    @property
    def slurm_name(self) -> str:
        """That of all this run's jobs in Slurm's queue."""
        return str(self._executor.run_uuid)

    def on_failed_attempt(self, worth_another: Callable[[FailedAttempt], bool]) -> None:
        """No handler sees a failure before the run ends, and nothing can call off the retries."""
        report = self._executor.report_job_error

        def reported(submitted: Any, msg: str | None = None, **more: Any) -> None:
            job = submitted.job
            for each in job.jobs if job.is_group() else [job]:
                logs = [Path(log) for log in (*each.log, *more.get("aux_logs", ())) if log]
                if each.output and logs:
                    failed = FailedAttempt(Path(each.output[0]), job.attempt, msg or "", *logs[:2])
                    if not worth_another(failed):
                        each._attempt = each.restart_times + 1
            report(submitted, msg, **more)

        self._executor.report_job_error = reported

    @property
    def _executor(self) -> Any:
        return self._workflow.scheduler._executor

    def filter_terminal(self, wanted: logging.Filter) -> bool:
        """--quiet would also empty the log file. Returns whether progress should be shown."""
        manager = self._workflow.logger_manager
        flags = manager.settings
        if flags.dryrun or flags.verbose or flags.printshellcmds or flags.show_failed_logs:
            return False
        for handler in manager.logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.filters.insert(0, wanted)
        logging.raiseExceptions = (
            False  # on a full disk, each line for the log file would raise one
        )
        return not {"all", "progress"} & set(map(str, flags.quiet or ()))


def _given(resources: Any) -> dict[str, object]:
    """Those that are set: each a number, a text, or a function of the user's."""
    values = {name: each._evaluator or each.value for name, each in resources.items()}
    return {
        name: value
        for name, value in values.items()
        if value is not None and not str(getattr(value, "__module__", "")).startswith("srcid.")
    }


def for_report(path: Path, caption: Path, **more: Any) -> Any:
    """`report`, for an input function: there, Snakemake does not look a caption up by its name."""
    return report(str(path), LocalSourceFile(str(caption)), **more)


def hush_missing_metadata() -> None:
    """Snakemake knows a batch by its stamp, so a report would warn of each of the results."""
    logger.addFilter(lambda record: not re.match(_NO_METADATA, str(record.msg)))


def is_interruption(record: logging.LogRecord) -> bool:
    """`onerror` is called after Ctrl-C too, and only these words tell it from a failure."""
    return str(record.msg).startswith(
        ("Terminating processes on user", "Will exit after finishing")
    )


class CommandLine:
    """Snakemake's flags and profiles, read before it starts: bad input must write nothing."""

    def __init__(self, flags: list[str]) -> None:
        from snakemake import cli

        with redirect_stderr(StringIO()) as said:  # pages of usage
            try:
                self._parser, self._given = cli.parse_args(flags)
            except SystemExit as stop:
                if not stop.code:
                    raise
                cause = said.getvalue().rpartition("error: ")[2].strip()
                raise InputError(
                    f"Snakemake refused the flags: {cause}. See snakemake --help."
                ) from None
        given = self._given
        self.local = given.executor in (None, "local")
        self.runs_here = self.local and not (
            given.dryrun or given.software_deployment_method or given.use_conda
        )
        self.files: list[Path] = list(given.configfile or [])
        self.config: dict[str, Any] = cli.parse_config(given.config)
        if self.local and given.cores is None and given.jobs is None:
            given.cores = cli.parse_cores("all")

    def run(self) -> bool:
        """Whether it succeeded."""
        from snakemake import cli

        # Said before the Snakefile is read, and so before `filter_terminal`.
        logger.addFilter(lambda record: not str(record.msg).startswith("Assuming unrestricted"))
        try:
            return bool(cli.args_to_api(self._given, self._parser))
        except Exception as error:
            cli.print_exception(error)
            return False
