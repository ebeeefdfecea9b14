"""The adapter to Snakemake: the plan for its config, each rule's batches, and its handlers."""

import json
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any, ClassVar, NoReturn

from snakemake.io import ancient

from srcid.errors import InputError, RunError, cause_of, exit_status
from srcid.running import cluster
from srcid.running.announce import print_failures, print_notes, print_outcome, print_stopped
from srcid.running.batch_errors import BatchErrors
from srcid.running.batches import ANY_STAMP, STAMP, Batch, batch_named, make_batches, turn_of
from srcid.running.console import Console
from srcid.running.executor import begin_run, check_runnable, still_to_do
from srcid.running.exhibits import exhibits_in
from srcid.running.failures import failures_of, report_finished
from srcid.running.given import given_study, module_study
from srcid.running.logs import full_disk
from srcid.running.placement import Placement, place
from srcid.running.resources import Request
from srcid.running.snakemake_internals import (
    FailedAttempt,
    Internals,
    for_report,
    hush_missing_metadata,
)
from srcid.running.streams import steady_streams
from srcid.stages import STAGES
from srcid.store.names import RESULT_FOLDERS
from srcid.study.limits import machine_mb
from srcid.study.plan import Plan, make_plan

# Attempts beyond --retries. After a kill, one runs the jobs that the batch had not reached.
_SPARE = 3
_MOST_CAUSES = 3  # of batches that failed before their jobs began: most have the same
_STAMPS = [f"{home}/{ANY_STAMP}" for home in RESULT_FOLDERS]


class Schedule:
    """`workflow` is Snakemake's object of that name."""

    handed: ClassVar[Plan | None] = None  # by `srcid run`, which plans before Snakemake starts
    succeeded: ClassVar[bool] = False  # whether `on_success` has been called

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self.snakemake = snakemake = Internals(workflow)
        if not snakemake.is_module:
            steady_streams()
        try:
            self.plan = self._plan(config)
        except (InputError, RunError) as error:
            _stop(error)
        self._stages = {rule: self.plan[rule] for rule in STAGES}
        self._makers = {name: job for job in self.plan.jobs for name in job.outputs}
        self._settled: dict[str, tuple[Placement, dict[str, object]]] = {}
        self._errors = BatchErrors()
        self._lock: IO[str] | None = None
        self._console = Console()
        owns_terminal = snakemake.is_main and not snakemake.is_module
        self._shows_progress = owns_terminal and snakemake.filter_terminal(self._console)

    def _plan(self, config: Mapping[str, Any]) -> Plan:
        snakemake = self.snakemake
        on_cluster = snakemake.has_jobs_flag or not snakemake.is_main
        if snakemake.is_module:
            return make_plan(module_study(config), on_cluster)
        plan = self.handed or cluster.inherited_plan(snakemake.is_main)
        return plan or make_plan(given_study(*snakemake.command_line()), on_cluster)

    def path(self, name: str) -> str:
        return str(self.plan.folder / name)

    def outputs(self, rule: str) -> list[str]:
        """Of a closing stage."""
        return list(map(self.path, self._stages[rule][0].outputs))

    def closing_log(self, rule: str) -> str:
        return self.path(f"logs/batches/{rule}-{self._stages[rule][0].key}.log")

    def targets(self) -> list[str]:
        """The closing stages' files. The tables wait for every result."""
        return [self.path(name) for job in self.plan.jobs if job.closing for name in job.outputs]

    def exhibits(self, wildcards: Any) -> list[str]:
        """For --report. They are inputs: as outputs, a rerun would remove even an edited one."""
        return self._exhibits if self.snakemake.may_report() else []

    def batch(self, rule: str, wildcards: Any) -> Batch:
        """The batch whose stamp is asked for. Any other file is made by a batch of one job."""
        jobs, name = self._stages[rule], wildcards.get("name", "")
        if name.startswith(STAMP):
            return self._batches.get((rule, name)) or batch_named(jobs, name)
        if not name:
            return Batch(jobs, name)
        if not jobs or (result := f"{jobs[0].stage.folder}/{name}") not in self._makers:
            _stop(InputError(f"no {rule} job of this study makes {name}. Check the name."))
        return Batch([self._makers[result]], name)

    def inputs(self, rule: str, wildcards: Any) -> list[str]:
        if not self.snakemake.is_main:  # the Snakemake that sent this job has seen to them
            return []
        jobs = self.batch(rule, wildcards).jobs
        names = [name for job in jobs for name in job.stage.inputs.values()]
        if rule == "tables" and (self._batches or not jobs[0].done):
            self.snakemake.force(jobs[0].output)
        elif rule == "tables" and self.snakemake.is_module:
            self.snakemake.forget_inputs(self.outputs(rule))
        if not jobs[0].closing and jobs[0].done and not self.snakemake.is_forcing:
            # A result's name holds all that it depends on, so a newer input does not outdate it.
            return [ancient(self.path(name)) for name in names if name not in self._stamps]
        return self._awaiting(names)

    def request(self, rule: str, wildcards: Any) -> Request:
        batch, (placement, own) = self.batch(rule, wildcards), self._resources(rule)
        on_cluster = self.snakemake.cores is None
        return Request(batch, placement, on_cluster, own, self.snakemake.default_resources)

    def memory(self, rule: str) -> dict[str, Callable[..., int | None]]:
        """The resources' functions. They are srcid's, which tells them from a user's own."""

        def whole(wildcards: Any, attempt: int) -> int:
            return self.request(rule, wildcards).memory_mb(attempt)

        def per_cpu(wildcards: Any, attempt: int, threads: int) -> int | None:
            return self.request(rule, wildcards).memory_mb_per_cpu(attempt, threads)

        return {"mem_mb": whole, "mem_mb_per_cpu": per_cpu}

    def message(self, rule: str, wildcards: Any) -> str:
        """What `launch.py` reads."""
        batch = self.batch(rule, wildcards)
        stamp = batch.stamp and str(batch.stamp)
        jobs = [job.plain() for job in batch.jobs]
        # A module has no handler that could report a failure which the batch passed over.
        unnoticed = self.snakemake.is_module and self.snakemake.stops_early
        awaited = bool(stamp) and rule in self._awaited and not unnoticed
        return json.dumps({"jobs": jobs, "stamp": stamp, "tries": batch.tries, "awaited": awaited})

    def _awaiting(self, names: Iterable[str]) -> list[str]:
        """The files, or for those still to be made, their batches' stamps."""
        return list(dict.fromkeys(self._stamps.get(name) or self.path(name) for name in names))

    def _home(self, rule: str) -> Path:
        """The folder of a stage's results, or a closing stage's first file."""
        job = self._stages[rule][0]
        return job.output if job.closing else job.output.parent

    def _resources(self, rule: str) -> tuple[Placement, dict[str, object]]:
        """Its ranks, and what the user has set for it. The rule's resources then say the same."""
        if rule not in self._settled:
            snakemake, home, placement = self.snakemake, self._home(rule), Placement()
            own = snakemake.own_resources(home)
            if self._stages[rule][0].stage.on_ranks:
                try:
                    placement = place(rule, own, snakemake.default_resources)
                except InputError as error:
                    _stop(error)
                snakemake.set_resources(home, placement.resources(snakemake.on_slurm))
            self._settled[rule] = placement, own
        return self._settled[rule]

    @cached_property
    def _exhibits(self) -> list[str]:
        hush_missing_metadata()
        # Snakemake takes a caption only as a file, and does not tell that which figure it is for.
        self._captions = TemporaryDirectory(prefix="srcid-")
        marked = []
        for path, text, category, subcategory, label in exhibits_in(self.plan.folder):
            caption = Path(self._captions.name, f"{path.name}.rst")
            caption.write_text(text, encoding="utf-8")
            place = {"category": category, "subcategory": subcategory, "labels": {"title": label}}
            marked.append(for_report(path, caption, **place))
        return marked

    @cached_property
    def _awaited(self) -> set[str]:
        """The stages that others wait for, the closing ones aside."""
        working = [job for job in self.plan.jobs if not job.closing]
        return {self._makers[name].rule for job in working for name in job.stage.inputs.values()}

    @cached_property
    def _batches(self) -> dict[tuple[str, str], Batch]:
        """By rule and stamp. Made on first use, when the executor is known."""
        snakemake = self.snakemake
        batches: dict[tuple[str, str], Batch] = {}
        for rule, jobs in self._stages.items() if snakemake.is_main else ():
            if jobs and not jobs[0].closing:
                retries = snakemake.retries
                # If no other batch waits for it, the user's own retries finish a killed batch.
                spare = _SPARE if rule in self._awaited or not retries else 0
                snakemake.set_retries(self._home(rule), retries + spare)
                most = 1 if self._resources(rule)[0].ranks > 1 else snakemake.group_size(rule)
                made = make_batches(jobs, snakemake.cores, retries + 1, most)
                batches |= {(rule, batch.name): batch for batch in made}
        return batches

    @cached_property
    def _stamps(self) -> dict[str, str]:
        batches = self._batches.values()
        return {job.outputs[0]: str(batch.stamp) for batch in batches for job in batch.jobs}

    def on_start(self) -> None:
        snakemake, plan = self.snakemake, self.plan
        try:
            if snakemake.cores is None:
                cluster.check_paths(plan)
            elif not snakemake.under_conda:
                check_runnable(plan.jobs)
            if snakemake.on_slurm:
                snakemake.escape_slurm_logs()
                snakemake.mend_status_checks()
                self._console.queue = partial(cluster.reasons_to_wait, snakemake.slurm_name)
            to_do = still_to_do(plan.jobs)
            self._lock = begin_run(plan.jobs, to_do)
            self._remove(*_STAMPS, f"logs/batches/*{ANY_STAMP}.log")
            if snakemake.cores is None:
                cluster.hand_down(plan)
                snakemake.forget_command_line()
            else:
                snakemake.limit_memory(int(machine_mb()))
        except (InputError, RunError, OSError) as error:
            _stop(error)
        snakemake.on_failed_attempt(self._note_failure)
        print_notes(plan.manifest)
        self._console.start(to_do if self._shows_progress else [])

    def _note_failure(self, failed: FailedAttempt) -> bool:
        """Returns whether another attempt could do anything, since each may wait in a queue."""
        rules = [r for r, jobs in self._stages.items() if jobs]
        homes = failed.output, failed.output.parent
        rule = next((rule for rule in rules if self._home(rule) in homes), None)
        if rule is None:  # of a workflow that includes this one
            return True
        closing = self._stages[rule][0].closing
        batch = self.batch(rule, {} if closing else {"name": failed.output.name})
        self._errors.note(batch, failed.message, failed.log, failed.cluster_log)
        if not batch.stamp or rule in self._awaited or all(job.done for job in batch.jobs):
            return True  # others may need its stamp
        turn = turn_of(batch.jobs, batch.tries, failed.number + 1)
        return any(job.ready and not job.done for job in turn)

    def on_success(self) -> None:
        # With --until, the batches that would fail for lack of an input may not have run.
        if failures_of(self.plan.jobs):
            self.on_error()
            sys.exit(1)
        Schedule.succeeded = True
        self._console.stop(succeeded=True)
        self._remove(*_STAMPS)
        if all(job.done for job in self.plan.jobs if job.closing):
            print_outcome(self.plan.folder)

    def on_error(self) -> None:
        self._console.stop(succeeded=False)
        self._remove(*_STAMPS)
        self._console.muted = True  # so that the causes are the last thing printed
        if self._console.interrupted:
            if self.snakemake.on_slurm:
                cluster.cancel(self.snakemake.slurm_name)
            print_stopped()
            return
        if failures := failures_of(self.plan.jobs):
            unexplained = self._errors.unexplained()  # before the closing jobs below have begun
            if report_finished(self.plan, failures):
                print_outcome(self.plan.folder)
            print_failures(failures)
        else:
            unexplained = self._errors.unexplained() or self._errors.last()
        full = unexplained and full_disk(self.plan.folder)
        for cause in [full] if full else unexplained[-_MOST_CAUSES:]:
            print(f"srcid: {cause}", file=sys.stderr)

    def _remove(self, *patterns: str) -> None:
        for pattern in patterns:
            for path in self.plan.folder.glob(pattern):
                path.unlink(missing_ok=True)


def _stop(error: Exception) -> NoReturn:
    """With one message, where Snakemake would print a traceback."""
    print(f"srcid: {cause_of(error)}", file=sys.stderr)
    sys.exit(exit_status(error))
