"""The `tcap-cluster` command."""

import sys
from contextlib import nullcontext
from importlib import import_module
from typing import Annotated, Any, Final

import typer

from tcap_cluster._cli import signals
from tcap_cluster._errors import OperatorError, ungrouped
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
HELP_FLAGS: Final = ["-h", "--help"]


def main() -> None:
    """Run the command line. An operator's error is one line on standard error, and exit code 1."""
    first_word = sys.argv[1] if len(sys.argv) > 1 else ""
    is_node = first_word == "run"
    # A command's output can fail, as on a full disk. In a node, an OSError needs its traceback.
    foreseen = (OperatorError,) if is_node else (OperatorError, OSError)
    try:
        with signals.held() if is_node else nullcontext():
            command = typer.main.get_command(_application(first_word))
            _show_flags_bare(command)
            command(prog_name="tcap-cluster")
    except* foreseen as errors:
        print(f"tcap-cluster: {safe(str(ungrouped(errors)[0]))}", file=sys.stderr)
        sys.exit(1)


def _application(first_word: str) -> typer.Typer:
    """The commands that this command line can need. Importing only those keeps start-up short."""
    application = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": HELP_FLAGS},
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


def _show_flags_bare(command: Any) -> None:
    """Typer's help would show `--standby <bool>`, as if a flag took a value."""
    for parameter in command.get_params(typer.Context(command, help_option_names=HELP_FLAGS)):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for subcommand in getattr(command, "commands", {}).values():
        _show_flags_bare(subcommand)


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
