"""The terminal during a workflow: Snakemake's table of jobs and its warnings, and our progress.

Its log file under .snakemake/ keeps everything, and so does the terminal with -p or --verbose.
"""

import logging
import sys
import threading
import time
from collections.abc import Callable

from snakemake_interface_logger_plugins.common import LogEvent

from srcid.errors import listed
from srcid.running.logs import DONE, FAILED, last_line
from srcid.running.snakemake_internals import is_interruption
from srcid.stages.job import Job


class Console(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self.interrupted = False
        self.muted = False
        self.queue: Callable[[], list[str]] = list  # why a cluster keeps batches waiting
        self._to_do: list[Job] = []
        self._running = False
        self._said = "", 0.0  # the last line of progress, and when
        self._stopped = threading.Event()

    def start(self, to_do: list[Job]) -> None:
        """Report the progress of these jobs."""
        self._running, self._to_do = True, to_do
        threading.Thread(target=self._report, daemon=True).start()

    def stop(self, succeeded: bool) -> None:
        self._stopped.set()
        if succeeded:  # those that did not begin were not asked for
            self._to_do = [job for job in self._to_do if job.log.exists()]
        self._print_progress(with_running=False)

    def filter(self, record: logging.LogRecord) -> bool:
        self.interrupted |= is_interruption(record)
        event = getattr(record, "event", None)
        if self.muted or event not in (None, LogEvent.RUN_INFO, LogEvent.ERROR):
            return False
        if event == LogEvent.ERROR:  # for a failed command, it would print the whole batch
            return "CalledProcessError" not in str(record.msg)
        from_executor = "snakemake_executor_plugin" in record.pathname
        return bool(event) or not self._running or from_executor or record.levelno > logging.INFO

    def _report(self) -> None:
        """Less often as the run goes on, so that a day's run does not fill the screen."""
        began = time.monotonic()
        while not self._stopped.wait(min(300, max(5, (time.monotonic() - began) / 8))):
            self._print_progress(with_running=True)

    def _print_progress(self, with_running: bool) -> None:
        if not self._to_do:
            return
        # By the logs, which `begin_run` removed: a closing job's files may be an earlier study's.
        begun = [(job, last_line(job.log)) for job in self._to_do if job.log.exists()]
        done, total = sum(line.startswith(DONE) for _, line in begun), len(self._to_do)
        text = f"{done} of {total} jobs ({done / total:.0%}) done"
        running = [(job, line) for job, line in begun if not line.startswith((DONE, FAILED))]
        if running and with_running:
            text += f"; now {listed(dict.fromkeys(job.rule for job, _ in running))}"
            # A long job's log has a line such as "Solving the PDE: 40%".
            text += "".join(f" [{line}]" for _, line in running[:2] if line.endswith("%"))
        if with_running and (reasons := self.queue()):
            text += f"; waiting in the queue: {listed(reasons, 3)}"
        if with_running and self._stopped.is_set():  # while the queue was asked
            return
        if text != self._said[0] or time.monotonic() - self._said[1] > 60:
            print(text, file=sys.stderr, flush=True)
            self._said = text, time.monotonic()
