"""A drill report as one HTML file, with no script and nothing to fetch."""

import math
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from html import escape
from importlib.resources import files
from string import Template
from typing import Final

from tcap_cluster._lab.outcome import FAULT_HEADINGS, Outcome, Point, Report, fault_cells

_WIDTH: Final = 940
_LEFT: Final = 64
_RIGHT: Final = _WIDTH - 16
_TOP: Final = 24
_BOTTOM: Final = 150
_CHARACTER_WIDTH: Final = 6.5
_HEIGHT: Final = _BOTTOM + 22

_Scale = Callable[[float], float]


def render(report: Report) -> str:
    sections = [_section(outcome) for outcome in report.drills]
    if len(sections) > 1:
        sections.insert(0, _overview(report.drills))
    template = files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    return Template(template).substitute(
        verdict=_verdict(report.passed),
        version=escape(report.version),
        date=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        sections="\n".join(sections),
    )


def _verdict(passed: bool) -> str:
    return "passed" if passed else "failed"


def _badge(passed: bool) -> str:
    return f'<span class="{_verdict(passed)}">{_verdict(passed)}</span>'


def _table(headings: Sequence[str], rows: Iterable[Iterable[str]]) -> str:
    """The cells are HTML already."""
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table><tr>{head}</tr>{body}</table>"


def _overview(outcomes: list[Outcome]) -> str:
    def row(outcome: Outcome) -> list[str]:
        name = escape(outcome.scenario)
        counts = (
            outcome.dialogues_completed,
            outcome.dialogues_lost,
            outcome.wrong_replies,
            outcome.duplicate_replies,
            outcome.requests_lost_in_flight + outcome.replies_in_doubt,
        )
        link = f'<a href="#{name}">{name}</a>'
        return [link, *(f"{count:,}" for count in counts), _badge(outcome.passed)]

    headings = "Drill", "Completed", "Lost", "Wrong", "Duplicate", "Lost in flight", "Verdict"
    return f"<section>{_table(headings, map(row, outcomes))}</section>"


def _section(outcome: Outcome) -> str:
    name = escape(outcome.scenario)
    figures = "".join(
        f"<div><dt>{label}</dt><dd>{escape(value)}</dd></div>" for label, value in outcome.figures()
    )
    parts = [
        f'<section id="{name}"><h2>{name} {_badge(outcome.passed)}</h2>',
        *(f"<p>{escape(text)}</p>" for text in (outcome.description, *outcome.notes)),
        *(f'<p class="failed">{escape(breach)}</p>' for breach in outcome.breaches),
        f"<dl>{figures}</dl>",
        _table(FAULT_HEADINGS, (map(escape, fault_cells(fault)) for fault in outcome.faults)),
    ]
    if any(point.p50_us for point in outcome.timeline):
        parts += [_throughput(outcome), _latency(outcome)]
    if outcome.evidence:
        evidence = escape("\n".join(outcome.evidence))
        parts.append(f"<details><summary>Evidence</summary><pre>{evidence}</pre></details>")
    return "\n".join([*parts, "</section>"])


def _throughput(outcome: Outcome) -> str:
    highest = max(point.replies_per_second for point in outcome.timeline)
    step = _round_step(max(highest, 4) / 4)
    top = step * max(1, math.ceil(highest / step))
    chart = _chart(
        outcome,
        "Replies a second",
        lambda value: value / top,
        {value: f"{value:,}" for value in range(0, top + 1, step)},
        {"first": lambda point: point.replies_per_second},
    )
    return f"<h3>Replies a second</h3>{chart}"


def _latency(outcome: Outcome) -> str:
    answered = [point for point in outcome.timeline if point.p50_us]
    low = math.floor(math.log10(min(point.p50_us for point in answered)))
    high = math.floor(math.log10(max(point.p99_us for point in answered))) + 1
    chart = _chart(
        outcome,
        "Latency",
        lambda value_us: (math.log10(value_us) - low) / (high - low),
        {10**power: _duration(10**power) for power in range(low, high + 1)},
        {"second": lambda point: point.p99_us or None, "first": lambda point: point.p50_us or None},
    )
    legend = '<span class="first">━ median</span><span class="second">━ 99th percentile</span>'
    return f"<h3>Latency, from a request's first try to its answer{legend}</h3>{chart}"


def _duration(value_us: int) -> str:
    return f"{value_us / 1e3:g} ms" if value_us < 1e6 else f"{value_us / 1e6:g} s"


def _round_step(least: float) -> int:
    """The smallest of 1, 2, 5, 10, 20, ... that is at least this."""
    power: int = 10 ** math.floor(math.log10(max(least, 1)))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def _chart(
    outcome: Outcome,
    title: str,
    share_of_height: _Scale,
    ticks: dict[int, str],
    series: dict[str, Callable[[Point], int | None]],
) -> str:
    end_ms = max(1000, outcome.timeline[-1].at_ms)

    def x(at_ms: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * min(1, at_ms / end_ms), 1)

    def y(value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * share_of_height(value), 1)

    parts = [f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{title} over time">']
    for value, label in ticks.items():
        parts += [
            f'<line class="rule" x1="{_LEFT}" x2="{_RIGHT}" y1="{y(value)}" y2="{y(value)}"/>',
            f'<text x="{_LEFT - 8}" y="{y(value) + 4}" text-anchor="end">{label}</text>',
        ]
    for second in range(0, end_ms // 1000 + 1, _round_step(end_ms / 12_000)):
        place = f'x="{x(second * 1000)}" y="{_HEIGHT - 4}"'
        parts.append(f'<text {place} text-anchor="middle">{second} s</text>')
    parts += _fault_marks(outcome, x)
    for style, read in series.items():
        parts.append(f'<path class="series {style}" d="{_path(outcome.timeline, read, x, y)}"/>')
    parts += _readings(outcome.timeline, x)
    return "".join([*parts, "</svg>"])


def _fault_marks(outcome: Outcome, x: _Scale) -> Iterable[str]:
    for fault in outcome.faults:
        left, width = x(fault.at_ms), x(fault.until_ms) - x(fault.at_ms)
        label_left = min(left + 5, _WIDTH - _CHARACTER_WIDTH * len(fault.action))
        yield (
            f'<g class="fault{" planned" if fault.planned else ""}">'
            f'<rect x="{left}" y="{_TOP}" width="{width:.1f}" height="{_BOTTOM - _TOP}"/>'
            f'<line x1="{left}" x2="{left}" y1="6" y2="{_BOTTOM}"/>'
            f'<text x="{label_left:.1f}" y="17">{escape(fault.action)}</text></g>'
        )


def _path(timeline: list[Point], read: Callable[[Point], int | None], x: _Scale, y: _Scale) -> str:
    """A line that breaks where there is no value."""
    steps, joined = [], False
    for point in timeline:
        if (value := read(point)) is not None:
            steps.append(f"{'L' if joined else 'M'}{x(point.at_ms)} {y(value)}h0")
        joined = value is not None
    return "".join(steps)


def _readings(timeline: list[Point], x: _Scale) -> Iterable[str]:
    """Strips that give their figures when pointed at."""
    left = x(0)
    for point in timeline:
        right = x(point.at_ms)
        yield (
            f'<rect class="reading" x="{left}" y="{_TOP}" width="{right - left:.1f}" '
            f'height="{_BOTTOM - _TOP}"><title>{point.at_ms / 1000:.1f} s: '
            f"{point.replies_per_second:,}/s, median {point.p50_us / 1000:.1f} ms, "
            f"p99 {point.p99_us / 1000:.1f} ms</title></rect>"
        )
        left = right
