"""The `tcap-cluster` command."""

import sys
from importlib import import_module
from typing import Annotated, Final

import typer

from tcap_cluster._errors import OperatorError
from tcap_cluster._observe.build import version_line
from tcap_cluster._observe.text import safe

# Command: its module here, and its heading in the help. The module has a function of the
# command's name, or a `typer.Typer` if there are subcommands.
COMMANDS: Final = {
    "run": ("run", "Run"),
    "check": ("check", "Run"),
    "status": ("status", "Inspect"),
    "dialogues": ("dialogues", "Inspect"),
    "trace": ("trace", "Inspect"),
    "decode": ("decode", "Inspect"),
    "switchover": ("change", "Change"),
    "scale": ("change", "Change"),
    "drill": ("drill", "Test"),
    "ping": ("load", "Test"),
    "load": ("load", "Test"),
    "gateway": ("gateway", "Test"),
    "bench": ("bench", "Test"),
}


def main() -> None:
    """Run the command line. An operator's error is one line on standard error, and exit code 1."""
    try:
        _application(sys.argv[1] if len(sys.argv) > 1 else "")(prog_name="tcap-cluster")
    except* OperatorError as errors:
        cause: BaseException = errors
        while isinstance(cause, BaseExceptionGroup):
            cause = cause.exceptions[0]
        print(f"tcap-cluster: {safe(str(cause))}", file=sys.stderr)
        sys.exit(1)


def _application(first_word: str) -> typer.Typer:
    """The commands that this command line can need. Importing only those keeps start-up short."""
    application = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    application.callback()(_options)
    if first_word == "--version":
        return application
    for name in [first_word] if first_word in COMMANDS else COMMANDS:
        module, heading = COMMANDS[name]
        command = getattr(import_module(f"{__name__}.{module}"), name)
        if isinstance(command, typer.Typer):
            application.add_typer(command, name=name, rich_help_panel=heading)
        else:
            application.command(name, rich_help_panel=heading)(command)
    return application


def _show_version(wanted: bool) -> None:
    if wanted:
        print(version_line())
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_show_version,
            is_eager=True,
            help="Show the version, and whether the hot path is compiled.",
        ),
    ] = False,
) -> None:
    """An SS7 TCAP stack whose dialogues outlive the process that holds them."""
