"""Run a plan in this process, and tell of failures as `srcid run` does."""

from collections.abc import Callable

import typer

from srcid.errors import exit_status
from srcid.running.announce import print_failures, print_stopped
from srcid.running.direct import run_directly
from srcid.study.plan import Plan


def run_or_exit(
    plan: Plan, through: str, cores: int | None = None, on_report: Callable[[], None] = lambda: None
) -> None:
    """`on_report` is called once the last stage has run, if only on the cases that finished."""
    try:
        error, failures, reported = run_directly(plan, through, cores)
    except KeyboardInterrupt:
        print_stopped()
        raise
    if reported:
        on_report()
    if error:
        print_failures(failures)
        raise typer.Exit(exit_status(error))
