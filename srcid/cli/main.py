"""The `srcid` command. Each subcommand imports what it needs, so that --help is quick."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from srcid.cli.locate import locate
from srcid.cli.run import run
from srcid.errors import InputError, RunError, cause_of, exit_status
from srcid.running.imports import import_h5py_quickly
from srcid.running.streams import restart_if_ascii, steady_streams
from srcid.stages import STAGES
from srcid.version import VERSION

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
StudyPath = Annotated[Path, typer.Argument(metavar="STUDY.yaml", show_default=False)]
Out = Annotated[str | None, typer.Option(metavar="DIR", help="The results folder.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"srcid {VERSION}")
        raise typer.Exit


@app.callback()
def _srcid(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Find the sources inside a body from potentials measured on its surface.

    Exits with 0 when done, 2 on bad input, and 1 otherwise (or 130 on Ctrl-C).
    """
    if context.invoked_subcommand not in ("init", "schema"):
        import_h5py_quickly()


app.command()(locate)
app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})(run)


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write a commented study to start from."""
    from srcid.cli.init import write_starter

    write_starter(folder)


@app.command()
def check(study: StudyPath, out: Out = None) -> None:
    """Validate a study, and print the jobs, time, memory and disk to expect."""
    from srcid.cli.check import print_forecast

    print_forecast(study, out)


@app.command()
def clean(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", show_default=False)],
    delete: Annotated[bool, typer.Option("--delete", help="Remove them, with their logs.")] = False,
) -> None:
    """List the results in a folder that no current case uses."""
    from srcid.cli.clean import clean_folder

    clean_folder(folder, delete)


@app.command()
def schema() -> None:
    """Print the JSON schema of a study file, for editors."""
    from srcid.study.schema import schema_text

    print(schema_text(), end="")


def _add_stage(stage: str, what: str) -> None:
    @app.command(
        stage, help=f"Stage: {what}.\n\nIt runs here, after any earlier stage that is due."
    )
    def command(study: StudyPath, out: Out = None) -> None:
        from srcid.cli.directly import run_or_exit
        from srcid.study.plan import make_plan
        from srcid.study.study import read_study

        plan = make_plan(read_study(study, out))
        run_or_exit(plan, stage)
        for job in plan[stage]:
            print(job.folder / job.outputs[-1])


for _stage, _what in STAGES.items():
    _add_stage(_stage, _what)


def main() -> None:
    restart_if_ascii()
    steady_streams()
    try:
        app(prog_name="srcid")
    except Exception as error:
        if not isinstance(error, InputError | RunError | OSError | MemoryError):
            raise
        print(f"srcid: {cause_of(error)}", file=sys.stderr)
        sys.exit(exit_status(error))
