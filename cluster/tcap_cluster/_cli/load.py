"""`tcap-cluster ping` and `load`: dialogues with a probe, through real gateways."""

import signal
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Final

import trio
import typer
from msgspec.structs import asdict, replace

from tcap_cluster._cli.arguments import AsJson, SettingsFile
from tcap_cluster._cli.output import print_json
from tcap_cluster._errors import OperatorError
from tcap_cluster._lab import terminal
from tcap_cluster._lab.client import Client, load_caller_settings, until
from tcap_cluster._lab.judge import ENDED, FAILED
from tcap_cluster._lab.load import Load, now_us
from tcap_cluster._lab.outcome import latency_in_words
from tcap_cluster._lab.workload import Kind, Workload
from tcap_cluster._observe.logs import configure_logging
from tcap_cluster._observe.options import LogOptions
from tcap_instance.point_code import parse_point_code
from tcap_instance.sccp.address import Address
from tcap_instance.sccp.options import SccpOptions

_CONNECT_SECONDS: Final = 10
_DRILL_FIGURES: Final = ("in_flight", "unswept", "impacts", "requests_lost", "replies_in_doubt")

_PointCode = Annotated[
    str | None, typer.Option("--to", metavar="POINT_CODE", help="The probe's, as 2057 or 1-1-1.")
]
_Digits = Annotated[str | None, typer.Option(help="The probe's global title.")]
_Ssn = Annotated[
    int | None, typer.Option(min=2, max=255, help="The probe's subsystem. 8 unless set.")
]
_CallingSsn = Annotated[int, typer.Option(min=2, max=255, help="Our own subsystem.")]
_Name = Annotated[str, typer.Option(help="Our node name, for `[gateways.nodes.NAME]`.")]
_TimeoutMs = Annotated[int, typer.Option(min=1, max=600_000, help="The wait for each answer.")]


def ping(
    settings_file: SettingsFile,
    point_code: _PointCode = None,
    digits: _Digits = None,
    ssn: _Ssn = None,
    count: Annotated[int, typer.Option("-n", "--count", min=1, help="How many.")] = 4,
    interval_ms: Annotated[int, typer.Option(min=0, help="The pause between them.")] = 1000,
    timeout_ms: _TimeoutMs = 2000,
    calling_ssn: _CallingSsn = 6,
    name: _Name = "load",
    as_json: AsJson = False,
) -> None:
    """Have a probe echo a few dialogues, and show each round trip.

    The settings are the caller's: its own point code and gateways. Exits 1 unless all are answered.
    """
    client = _client(settings_file, name, point_code, digits, ssn, calling_ssn)
    run = client.load(Workload(kind="two", in_flight=0, retry_ms=timeout_ms))

    async def echo_all() -> None:
        for number in range(1, count + 1):
            result = await _echo(client, run)
            if not as_json:
                print(f"echo {number}: {result}", flush=True)
            if number < count:
                await trio.sleep(interval_ms / 1000)

    _conclude("ping", client, run, trio.run(_drive, client, run, echo_all, 0), as_json)


def load(
    settings_file: SettingsFile,
    point_code: _PointCode = None,
    digits: _Digits = None,
    ssn: _Ssn = None,
    workload: Annotated[
        Kind, typer.Option(help="Dialogues of two or four messages, or calls that are held open.")
    ] = "four",
    rate: Annotated[
        int, typer.Option(min=0, help="Dialogues a second; for calls, requests. 0: no limit.")
    ] = 100,
    in_flight: Annotated[
        int, typer.Option(min=1, max=1_000_000, help="Most requests that wait for an answer.")
    ] = 1000,
    held: Annotated[int, typer.Option(min=1, max=10_000_000, help="Calls to keep open.")] = 1000,
    seconds: Annotated[float, typer.Option(min=0, help="How long. Ctrl-C ends it sooner.")] = 10,
    timeout_ms: _TimeoutMs = 2000,
    calling_ssn: _CallingSsn = 6,
    name: _Name = "load",
    as_json: AsJson = False,
) -> None:
    """Put load on a probe, check every reply, and report rate, round trips and errors.

    The settings are the caller's: its own point code and gateways. Exits 1 on any error.
    """
    client = _client(settings_file, name, point_code, digits, ssn, calling_ssn)
    run = client.load(
        Workload(kind=workload, rate=rate, in_flight=in_flight, held=held, retry_ms=timeout_ms)
    )
    with terminal.LiveProgress() as progress:
        watch = partial(until, lambda: progress.show(run.tally()), seconds)
        elapsed = trio.run(_drive, client, run, watch, timeout_ms / 1000 * 2)
    _conclude("load", client, run, elapsed, as_json)


def _client(
    file: Path, name: str, point_code: str | None, digits: str | None, ssn: int | None, own_ssn: int
) -> Client:
    settings = load_caller_settings(file)
    configure_logging(LogOptions(level="warning"), name)
    try:
        return Client(
            settings, name, _probe_address(settings.sccp, point_code, digits, ssn), own_ssn
        )
    except ValueError as error:
        raise OperatorError(f"the probe's address: {error}") from None


def _probe_address(
    sccp: SccpOptions, point_code: str | None, digits: str | None, ssn: int | None
) -> Address:
    address = Address(point_code=point_code, digits=digits)
    if point_code is None and digits is None:
        if sccp.remote_address is None:
            raise OperatorError("say where the probe is: --to, --digits or sccp.remote_address")
        address = sccp.remote_address
    own = sccp.own_point_code
    if address.point_code is not None and parse_point_code(address.point_code, sccp.bits) == own:
        raise OperatorError("the probe cannot be at the caller's own point code")
    return replace(address, ssn=ssn or address.ssn or 8)


async def _echo(client: Client, run: Load) -> str:
    judge = run.judge
    returned, refused = judge.returned, judge.refused
    dialogue = run.begin()
    while dialogue.tid in judge.awaited and judge.returned == returned:
        await until(lambda: dialogue.tid not in judge.awaited, 0.05)
    if judge.returned > returned:
        return f"returned by SCCP: {client.return_cause}"
    if judge.refused > refused:
        return "refused: resource limitation"
    if dialogue.state == ENDED:
        return f"{(run.heard_us - dialogue.sent_us) / 1000:.2f} ms"
    return "aborted, or not the probe's answer" if dialogue.state == FAILED else "no answer"


async def _drive(
    client: Client, run: Load, work: Callable[[], Awaitable[object]], patience_seconds: float
) -> float:
    """Do the work, or until a signal, then finish what is open. Returns the seconds it all took."""
    async with client.connected(_CONNECT_SECONDS), trio.open_nursery() as nursery:
        started_us = now_us()
        nursery.start_soon(run.run)
        with trio.open_signal_receiver(signal.SIGINT, signal.SIGTERM) as signals:
            async with trio.open_nursery() as working:

                async def end_after(wait: Callable[[], Awaitable[object]]) -> None:
                    await wait()
                    working.cancel_scope.cancel()

                working.start_soon(end_after, work)
                working.start_soon(end_after, signals.__anext__)
        run.generator.draining, run.generator.rate = True, run.generator.rate * 2
        replies = -1
        while replies < run.judge.replies:
            replies = run.judge.replies
            await until(lambda: not run.outstanding(), patience_seconds)
        run.close_books()
    return (max(run.heard_us, started_us + 1) - started_us) / 1e6


def _conclude(command: str, client: Client, run: Load, seconds: float, as_json: bool) -> None:
    tally, latency = run.tally(), run.measure()
    breaches = tally.breaches(with_refusals=True)
    if not tally.completed:
        breaches.append("no dialogue was completed")
    per_second = round(tally.completed / seconds, 1)
    if as_json:
        counts = {key: value for key, value in asdict(tally).items() if key not in _DRILL_FIGURES}
        summary = {"passed": not breaches, "breaches": breaches, "seconds": seconds}
        speed = {"dialogues_per_second": per_second, "latency": latency}
        print_json(summary | speed | counts)
    else:
        figures = [("Dialogues", f"{tally.begun:,} begun, {tally.completed:,} completed")]
        if command == "load":
            figures.append(("Rate", f"{per_second:,.0f} dialogues a second, over {seconds:.1f} s"))
            figures.append(("Overdue requests", f"{tally.overdue:,} of {tally.requests:,}"))
        if tally.returned:
            figures.append(("Returned by SCCP", f"{tally.returned:,}: {client.return_cause}"))
        figures.append(("Round trip", latency_in_words(latency)))
        terminal.print_figures(figures, tally.evidence if tally.wrong or tally.lost else [])
        terminal.print_verdict(command, breaches)
    if breaches:
        raise typer.Exit(1)
