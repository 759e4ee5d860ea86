"""`tcap-cluster trace`: switches tracing in a live cluster."""

import time
from datetime import UTC, datetime
from typing import Annotated

import msgspec
import typer

from tcap_cluster._admin import Admin
from tcap_cluster._cli.arguments import SettingsFile, parse_tid
from tcap_cluster._cli.output import cell
from tcap_cluster._errors import OperatorError
from tcap_cluster._observe.options import TraceFilter
from tcap_cluster._observe.trace_order import TraceOrder
from tcap_cluster._settings import Settings, load_settings
from tcap_cluster._settings.diagnosis import diagnose

trace = typer.Typer(help="Trace messages to pcapng on every node.", no_args_is_help=True)


@trace.command()
def on(
    settings_file: SettingsFile,
    direction: Annotated[
        str, typer.Option(metavar="in|out|both", help="Messages received, or sent.")
    ] = "both",
    layer: Annotated[
        list[str] | None,
        typer.Option(metavar="tcap|sccp|m3ua", help="Unless given, tcap and sccp."),
    ] = None,
    ssn: Annotated[
        list[int] | None, typer.Option(metavar="N", help="To or from this subsystem.")
    ] = None,
    global_title: Annotated[
        list[str] | None,
        typer.Option(metavar="DIGITS", help="To or from a title that starts like this."),
    ] = None,
    tid: Annotated[
        list[str] | None, typer.Option(metavar="HEX", help="With this TID, ours or the peer's.")
    ] = None,
    faulty: Annotated[
        bool, typer.Option("--faulty", help="Only what the stack finds faulty.")
    ] = False,
    minutes: Annotated[
        int, typer.Option(metavar="N", min=1, max=43_200, help="Then it stops by itself.")
    ] = 60,
) -> None:
    """Start a trace, or change its filter. Repeat an option to allow several values."""
    settings = load_settings(settings_file)
    conditions = {
        "direction": direction,
        "layers": sorted(set(layer or TraceFilter().layers)),
        "ssns": ssn or [],
        "global_titles": [
            digits.removeprefix("+").replace(" ", "") for digits in global_title or []
        ],
        "tids": [parse_tid(each).hex() for each in tid or []],
        "faulty_only": faulty,
    }
    try:
        wanted = msgspec.convert(conditions, TraceFilter)
    except msgspec.ValidationError:
        raise OperatorError(diagnose(conditions, TraceFilter)) from None
    order = TraceOrder(wanted, time.time() + 60 * minutes)
    Admin(settings).set_trace(order.pack())
    _explain(order, settings)


@trace.command()
def off(settings_file: SettingsFile) -> None:
    """Stop the trace that `trace on` started."""
    settings = load_settings(settings_file)
    Admin(settings).set_trace(None)
    _explain(None, settings)


@trace.command()
def show(settings_file: SettingsFile) -> None:
    """Say what is being traced."""
    settings = load_settings(settings_file)
    packed = Admin(settings).trace()
    try:
        _explain(TraceOrder.unpack(packed) if packed else None, settings)
    except ValueError as error:
        raise OperatorError(f"the order to trace cannot be read: {error}") from None


def _explain(order: TraceOrder | None, settings: Settings) -> None:
    wanted: TraceFilter = settings.trace
    if order is not None and order.until_s > time.time():
        wanted = order.wanted
        print(f"Tracing until {datetime.fromtimestamp(order.until_s, UTC):%Y-%m-%d %H:%M} UTC.")
    elif settings.trace.enabled:
        print("Tracing, because the settings have [trace] enabled = true.")
    else:
        print("Tracing is off.")
        return
    for key in TraceFilter.__struct_fields__:
        if value := getattr(wanted, key):
            print(f"  {key.replace('_', ' ')}: {cell(value)}")
    print(f"Each node writes {settings.trace.directory}/{settings.cluster.name}-NODE.pcapng.")
