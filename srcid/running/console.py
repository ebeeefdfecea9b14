"""Snakemake's output, cut down to the table of jobs, progress and errors.

Its log file under .snakemake/ keeps everything, and so does the terminal with -p or --verbose.
"""

import logging
import sys
import threading
import time
from collections import Counter
from pathlib import Path
from typing import Any

from srcid.errors import listed
from srcid.running.logs import last_line
from srcid.study.plan import Plan

_SKIPPED = {"workflow_started", "resources_info", "job_started", "shellcmd", "group_info"}
_CHATTER = (
    "Building DAG",
    "Cleaning up SLURM log",
    "--keep-incomplete mode",
    "No account was given",
    "No SLURM account given",
    "MinJobAge",
    "Using shell",
    "Select jobs",
    "Group jobs: inactive",
    "Conda environments: ignored",
    "Activating conda environment",
    "Job rate limit",
    "Complete log",
    "Elapsed time",
    "Exiting because a job",
    "Job failed, going on",
    "Trying to restart",
)
_INTERRUPTED = ("Terminating processes on user request", "Will exit after finishing")


class Console(logging.Filter):
    def __init__(self, plan: Plan, brief: bool, silent: bool) -> None:
        super().__init__()
        self.interrupted = False
        self.refusal = ""  # why the cluster would not take a job
        self._jobs = {str(job.log): job for job in plan.jobs}
        self._brief, self._silent, self._muted = brief, silent or not brief, False
        self._running: dict[int, tuple[str, str]] = {}  # by Snakemake's number: rule and log
        self._done = self._total = 0
        self._said = "", 0.0  # the last line of progress, and when
        self._stopped = threading.Event()

    def start(self) -> None:
        if not self._silent:
            threading.Thread(target=self._report, daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()
        self._print_progress()

    def mute(self) -> None:
        self._muted = True

    def filter(self, record: logging.LogRecord) -> bool:
        text = record.msg if isinstance(record.msg, str) else ""
        self.interrupted |= text.startswith(_INTERRUPTED)
        if not self._brief:
            return True
        fields = vars(record)
        event = str(getattr(fields.get("event"), "value", ""))
        if event == "run_info":
            self._total = fields.get("stats", {}).get("total", 0)
        elif event == "job_info":
            self._running[fields["jobid"]] = fields["rule_name"], next(iter(fields["log"]), "")
        elif event == "job_finished":
            self._running.pop(fields["job_id"], None)
        elif event == "progress":
            self._done = fields["done"]
        elif event == "job_error":
            self._on_failure(fields)
        # This one repeats the job's command, with all of its settings.
        if event == "error" and "CalledProcessError" in text:
            return False
        noted = event in ("job_info", "job_finished", "progress", "job_error", "group_error")
        return not (self._muted or noted or event in _SKIPPED or text.startswith(_CHATTER))

    def _on_failure(self, fields: dict[str, Any]) -> None:
        # Snakemake tells of each failure twice, and of every member of a failed group.
        _, log = self._running.pop(fields["jobid"], ("", ""))
        said = str(fields.get("rule_msg") or "")  # by the executor
        if "sbatch failed" in said:
            self.refusal = " ".join(said.partition("sbatch call:")[0].split())
        elif log in self._jobs and not (job := self._jobs[log]).done:
            cases = f" for {listed(dict.fromkeys(job.cases), 3)}" if job.cases else ""
            state = said.partition("For further")[0].partition("Detailed")[0]
            line = f"{job.stage} did not finish{cases}. {state}".strip()
            print(line, file=sys.stderr, flush=True)

    def _report(self) -> None:
        """Less often as the run goes on, so that a day's run does not fill the screen."""
        began = time.monotonic()
        while not self._stopped.wait(min(300, max(5, (time.monotonic() - began) / 8))):
            self._print_progress()

    def _print_progress(self) -> None:
        if self._silent or not self._total:
            return
        line = f"{self._done} of {self._total} steps ({self._done / self._total:.0%}) done"
        if running := list(self._running.values()):
            rules = Counter(rule for rule, _ in running)
            line += "; now " + ", ".join(f"{n} {rule}" for rule, n in rules.items())
            # A long job's log has a line such as "Solving the PDE: 40%".
            lines = [last_line(Path(log)) for _, log in running[:2] if log]
            line += "".join(f" [{x}]" for x in lines if x.endswith("%"))
        if line != self._said[0] or time.monotonic() - self._said[1] > 60:
            print(line, file=sys.stderr, flush=True)
            self._said = line, time.monotonic()


def attach_console(workflow: Any, plan: Plan) -> Console | None:
    settings = workflow.logger_manager.settings
    if settings.dryrun or not workflow.is_main_process:
        return None
    quiet = {str(level) for level in settings.quiet or ()}
    brief = not (settings.verbose or settings.printshellcmds or settings.show_failed_logs)
    console = Console(plan, brief, silent=bool(quiet & {"all", "progress"}))
    for handler in workflow.logger_manager.logger.handlers:
        if handler.name == "DefaultStreamHandler":
            handler.filters.insert(0, console)
    logging.raiseExceptions = False  # on a full disk, each line for the log file would raise one
    return console
