"""`tcap-cluster status`: nodes, ranges, dialogues and replication lag."""

import sys
import time
from collections.abc import Iterator
from dataclasses import asdict
from typing import Annotated, Final

import typer

from tcap_cluster._admin import Admin, ClusterReport
from tcap_cluster._cli.arguments import AsJson, SettingsFile
from tcap_cluster._cli.output import counted, print_json, table
from tcap_cluster._errors import OperatorError
from tcap_cluster._observe.text import safe
from tcap_cluster._settings import load_settings

WATCH_INTERVAL_S: Final = 1.0
CLEAR_SCREEN: Final = "\x1b[H\x1b[J"


def status(
    settings_file: SettingsFile,
    as_json: AsJson = False,
    watch: Annotated[bool, typer.Option("--watch", help="Show it anew each second.")] = False,
) -> None:
    """Show nodes, ranges, dialogues and replication lag."""
    admin = Admin(load_settings(settings_file))
    if not watch:
        show(admin.view(), as_json)
        return
    while True:
        report: ClusterReport | str
        try:
            report = admin.view()
        except OperatorError as error:  # a failover of the store is just what one watches
            report = safe(str(error))
        if not as_json:
            print(
                CLEAR_SCREEN if sys.stdout.isatty() else "\n", time.strftime("%X  "), sep="", end=""
            )
        if not isinstance(report, str):
            show(report, as_json)
        elif as_json:
            print_json({"error": report})
        else:
            print(report, flush=True)
        time.sleep(WATCH_INTERVAL_S)


def show(report: ClusterReport, as_json: bool = False) -> None:
    """Print a report."""
    if as_json:
        print_json(asdict(report) | {"warnings": list(_warnings(report))})
    else:
        print(*_lines(report), sep="\n", flush=True)


def _lines(report: ClusterReport) -> Iterator[str]:
    roles = [node.role for node in report.nodes]
    target = f" of {report.active_target}" if report.active_target else ""
    yield (
        f"Cluster {report.cluster}: {roles.count('active')}{target} active, "
        f"{roles.count('standby')} standby, {counted(report.dialogues, 'dialogue')} open"
    )
    if report.nodes:
        yield ""
        yield from table(
            {
                "node": node.name,
                "role": node.role,
                "ready": node.ready,
                "gateway": "active" if node.gateway_active else "inactive",
                "ranges": node.ranges,
                "dialogues": node.dialogues,
                "lag ms": node.lag_ms,
                "version": node.version,
            }
            for node in report.nodes
        )
    if report.ranges:
        yield ""
        yield from table(
            {
                "range": each.range,
                "owner": each.owner,
                "epoch": each.epoch,
                "dialogues": each.dialogues,
                "standbys": each.standbys,
                "lag ms": each.lag_ms,
            }
            for each in report.ranges
        )
    if warnings := list(_warnings(report)):
        yield ""
        yield from (f"Warning: {safe(warning)}." for warning in warnings)


def _warnings(report: ClusterReport) -> Iterator[str]:
    if all(node.role == "down" for node in report.nodes):
        yield "no node is running"
        return
    for each in report.ranges:
        if each.owner is None:
            yield f"range {each.range} has no owner: {each.vacancy}"
    if bare := [str(each.range) for each in report.ranges if not each.standbys]:
        yield f"no standby is ready for range{'s' * (len(bare) > 1)} {', '.join(bare)}"
    for node in report.nodes:
        if node.role == "active" and not node.gateway_active:
            yield f"{node.name} is active at no gateway"
