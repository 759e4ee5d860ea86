"""`tcap-cluster drill`: break a local cluster under load, and judge it from the wire."""

import signal
import sys
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Final

import typer

from tcap_cluster._cli.arguments import AsJson
from tcap_cluster._cli.output import print_json
from tcap_cluster._errors import OperatorError
from tcap_cluster._lab import html_report, terminal
from tcap_cluster._lab.drill import Size, run_drill
from tcap_cluster._lab.outcome import Outcome, Report
from tcap_cluster._lab.scenarios import SCENARIOS
from tcap_cluster._observe.build import version_line

_CHOICES: Final = (*SCENARIOS, "all")


def drill(
    scenario: Annotated[str, typer.Argument(help=f"One of: {', '.join(_CHOICES)}.")] = "crash",
    as_json: AsJson = False,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a report with timelines.")
    ] = None,
    dialogues: Annotated[
        int, typer.Option(min=10, max=1_000_000, help="Dialogues to keep open.")
    ] = 6000,
    rate: Annotated[int, typer.Option(min=10, max=1_000_000, help="Requests a second.")] = 2000,
    lease_ms: Annotated[
        int, typer.Option(help="The nodes' lease. Raise it on a busy host.")
    ] = 1000,
    calm_ms: Annotated[
        int, typer.Option(min=0, max=600_000, help="Undisturbed load around each fault.")
    ] = 2000,
) -> None:
    """Start a whole local cluster, break it under load, and check its promises.

    Exits 1 if one was broken.
    """
    if scenario not in _CHOICES:
        near = get_close_matches(scenario, _CHOICES, 1)
        hint = f"did you mean {near[0]}?" if near else f"there are {', '.join(_CHOICES)}"
        raise OperatorError(f"there is no drill {scenario!r}; {hint}")
    if html is not None:
        _write(html, None)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, frame: sys.exit(128 + number))
    size = Size(dialogues=dialogues, rate=rate, lease_ms=lease_ms, calm_ms=calm_ms)
    names = list(SCENARIOS) if scenario == "all" else [scenario]
    outcomes = [_run(name, size, as_json) for name in names]
    failed = [outcome.scenario for outcome in outcomes if not outcome.passed]
    report = Report(not failed, version_line(), outcomes)
    if as_json:
        print_json(report)
    elif len(outcomes) > 1:
        terminal.print_verdict(f"{len(failed) or len(names)} of {len(names)} drills", failed)
    if html is not None:
        _write(html, html_report.render(report))
    if failed:
        raise typer.Exit(1)


def _run(name: str, size: Size, as_json: bool) -> Outcome:
    with terminal.LiveProgress() as progress:
        progress.heading(name, SCENARIOS[name].description)
        outcome = run_drill(name, SCENARIOS[name], size, progress)
    if not as_json:
        terminal.print_outcome(outcome)
    return outcome


def _write(file: Path, text: str | None) -> None:
    """With no text, only find out whether the file can be written, and leave it as it is."""
    try:
        if text is not None:
            file.write_text(text, encoding="utf-8")
        elif file.exists():
            file.open("a").close()
        else:
            file.touch()
            file.unlink()
    except OSError as error:
        raise OperatorError(f"cannot write {file}: {error.strerror}") from None
