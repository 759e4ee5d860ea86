"""Drills and load on a terminal: progress on standard error, results on standard output."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Final, Self

from rich.console import Console
from rich.live import Live
from rich.text import Text

from tcap_cluster._lab.outcome import FAULT_HEADINGS, Outcome, fault_cells
from tcap_cluster._lab.workload import Tally
from tcap_cluster._observe.text import printable

_REDRAW_SECONDS: Final = 0.25
_REPRINT_SECONDS: Final = 2.0  # where a line cannot be redrawn


def _console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


class LiveProgress:
    """A line for each step, and under them the running score."""

    def __init__(self) -> None:
        self._console = _console(stderr=True)
        self._live = Live(
            console=self._console, auto_refresh=False, transient=True, redirect_stdout=False
        )
        self._started = self._shown = time.monotonic()
        self._replies = 0

    def __enter__(self) -> Self:
        if self._console.is_interactive:
            self._live.start()
        return self

    def __exit__(self, *_exception: object) -> None:
        self._live.stop()

    def heading(self, name: str, description: str) -> None:
        heading = Text.assemble((f"Drill {name}", "bold"), f": {description}")
        self._console.print(heading, soft_wrap=True)

    def say(self, step: str) -> None:
        self._console.print(self._stamped(step, ""), soft_wrap=True)

    def show(self, tally: Tally) -> None:
        if not (tally.replies or tally.overdue or tally.refused):
            self._shown = time.monotonic()  # the load has only just started
        elapsed = time.monotonic() - self._shown
        if elapsed < (_REDRAW_SECONDS if self._live.is_started else _REPRINT_SECONDS):
            return
        rate = (tally.replies - self._replies) / elapsed
        line = self._stamped(
            f"  {tally.open:,} open, {tally.completed:,} completed, {tally.lost:,} lost, "
            f"{tally.overdue:,} overdue, {rate:,.0f} replies/s",
            "red" if tally.breaches() else "cyan",
        )
        self._shown, self._replies = time.monotonic(), tally.replies
        if self._live.is_started:
            self._live.update(line, refresh=True)
        else:
            self._console.print(line, soft_wrap=True)

    def _stamped(self, text: str, style: str) -> Text:
        return Text.assemble((f"{time.monotonic() - self._started:6.1f} s  ", "dim"), (text, style))


def print_outcome(outcome: Outcome) -> None:
    _print_table([FAULT_HEADINGS, *map(fault_cells, outcome.faults)], str.rjust)
    print_figures(outcome.figures(), [*outcome.notes, *outcome.evidence])
    print_verdict(outcome.scenario, outcome.breaches)


def print_figures(figures: Sequence[Sequence[str]], remarks: Iterable[str]) -> None:
    _print_table(figures, str.ljust)
    for remark in remarks:
        print(f"  {printable(remark)}")
    print()


def _print_table(rows: Sequence[Sequence[str]], align: Callable[[str, int], str]) -> None:
    """The first column is aligned left, and the others as asked."""
    first_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    print()
    for first, *cells in rows:
        print("  " + "   ".join([first.ljust(first_width), *map(align, cells, widths)]).rstrip())


def print_verdict(subject: str, breaches: list[str]) -> None:
    verdict = ("FAILED", "bold red") if breaches else ("PASSED", "bold green")
    reasons = f": {printable('; '.join(breaches))}" if breaches else ""
    _console().print(Text.assemble(verdict, f" {subject}{reasons}\n"), soft_wrap=True)
