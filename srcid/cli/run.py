"""`srcid run`: Snakemake, on the workflow that ships with srcid."""

import os
from importlib.util import find_spec
from pathlib import Path
from shutil import which
from typing import Annotated

import typer

from srcid.errors import InputError, RunError
from srcid.locations import WORKFLOW


def run(
    context: typer.Context,
    # Snakemake would take --output for its --output-wait.
    out: Annotated[
        str | None, typer.Option("--out", "--output", metavar="DIR", help="The results folder.")
    ] = None,
    cores: Annotated[
        str | None, typer.Option(metavar="N", help="How many cores to use; by default all.")
    ] = None,
    slurm: Annotated[bool, typer.Option("--slurm", help="Send the jobs to Slurm.")] = False,
) -> None:
    """Run a study: srcid run [STUDY.yaml] [OPTIONS] [Snakemake's flags].

    With no study file, reproduce the paper into results/paper.
    """
    from srcid.running.announce import print_outcome
    from srcid.running.executor import check_runnable
    from srcid.running.given import given_study
    from srcid.running.schedule import Schedule
    from srcid.running.snakemake_internals import CommandLine
    from srcid.study.plan import make_plan

    if cores is not None and cores != "all" and not (cores.isdecimal() and int(cores) > 0):
        raise InputError(f"--cores: '{cores}' is no number of cores. Give 1 or more, or all.")
    study, flags = _split(context.args)
    command = [*(_slurm_flags() if slurm else []), *(["--cores", cores] if cores else [])]
    command += ["--workflow-profile", str(WORKFLOW / "profiles" / "default")]
    command += ["--snakefile", str(WORKFLOW / "Snakefile"), *flags]
    snakemake = CommandLine(command)

    # Planned first, since Snakemake writes to .snakemake/ before it reads the Snakefile.
    config = snakemake.config | ({"output": out} if out else {})
    files = [*snakemake.files, *([Path(study)] if study else [])]
    Schedule.handed = plan = make_plan(given_study(files, config), cluster=not snakemake.local)
    if snakemake.runs_here:
        check_runnable(plan.jobs)
    succeeded = snakemake.run()
    # With nothing to do, Snakemake calls no handler. Its own flags may ask for other output.
    if succeeded and not flags and not Schedule.succeeded:
        print_outcome(plan.folder)
    raise typer.Exit(0 if succeeded else 1)


def _slurm_flags() -> list[str]:
    """A later profile wins, so the site's own comes after srcid's."""
    if find_spec("snakemake_executor_plugin_slurm") is None:
        raise RunError("--slurm needs a plugin: pip install snakemake-executor-plugin-slurm")
    if which("sbatch") is None:
        raise RunError("--slurm needs sbatch on the PATH. Run this on the cluster's login node.")
    site = os.environ.get("SNAKEMAKE_PROFILE")
    return [
        "--profile",
        str(WORKFLOW / "profiles" / "slurm"),
        *(["--profile", site] if site else []),
    ]


def _split(arguments: list[str]) -> tuple[str | None, list[str]]:
    """The study file is the first argument, or a YAML file among Snakemake's flags."""
    for index, argument in enumerate(arguments):
        before = arguments[index - 1] if index else ""
        is_value = before.endswith(("profile", "configfile", "configfiles", "-config"))
        is_yaml = Path(argument).suffix in (".yaml", ".yml") and "=" not in argument
        if not argument.startswith("-") and (index == 0 or (is_yaml and not is_value)):
            return argument, arguments[:index] + arguments[index + 1 :]
    return None, list(arguments)
