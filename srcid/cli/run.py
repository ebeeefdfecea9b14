"""`srcid run`: Snakemake, on the workflow that ships with srcid."""

import json
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from srcid.locations import WORKFLOW


def run(
    context: typer.Context,
    out: Annotated[str | None, typer.Option(metavar="DIR", help="The results folder.")] = None,
    cores: Annotated[
        str | None, typer.Option(metavar="N", help="How many cores to use; by default all.")
    ] = None,
    slurm: Annotated[bool, typer.Option("--slurm", help="Send the jobs to Slurm.")] = False,
) -> None:
    """Run a study: srcid run [STUDY.yaml] [OPTIONS] [Snakemake's flags].

    With no study file, reproduce the paper into results/paper.
    """
    study, flags = _split(context.args)
    settings = {"study": study, "output": out}
    # As JSON, since Snakemake reads each value as YAML.
    config = [f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in settings.items() if v]
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(WORKFLOW / "Snakefile")]
    command += [
        "--workflow-profile",
        str(WORKFLOW / "profiles" / ("slurm" if slurm else "default")),
    ]
    command += ["--cores", cores or "all"] if cores or not slurm else []
    if config and "--config" in flags:
        at = flags.index("--config") + 1
        flags[at:at] = config
    elif config:
        command[3:3] = ["--config", *config]
    # Snakemake takes this process's place, so a signal to srcid reaches it.
    os.execv(sys.executable, [*command, *flags])


def _split(arguments: list[str]) -> tuple[str | None, list[str]]:
    """The study file is the first argument, or a YAML file among Snakemake's flags."""
    for index, argument in enumerate(arguments):
        before = arguments[index - 1] if index else ""
        is_value = before.endswith(("profile", "configfile", "configfiles"))
        is_yaml = Path(argument).suffix in (".yaml", ".yml") and "=" not in argument
        if not argument.startswith("-") and (index == 0 or (is_yaml and not is_value)):
            return argument, arguments[:index] + arguments[index + 1 :]
    return None, list(arguments)
