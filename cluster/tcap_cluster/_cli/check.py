"""`tcap-cluster check`: whether a node could start here, without starting one."""

from collections.abc import Iterator
from typing import Annotated, Final, NamedTuple

import trio
import typer

from tcap_cluster._admin import Admin
from tcap_cluster._cli.arguments import AsJson, SettingsFile, find_applications_near
from tcap_cluster._cli.output import counted, print_json
from tcap_cluster._errors import OperatorError
from tcap_cluster._gateways.options import GatewayOptions
from tcap_cluster._gateways.sockets import check_gateway
from tcap_cluster._observe.text import safe
from tcap_cluster._service.users import load_users
from tcap_cluster._settings import Settings, load_settings
from tcap_replication.client import RedisStore, parse_url
from tcap_replication.store import StoreError

GATEWAY_TIMEOUT_S: Final = 5


class Finding(NamedTuple):
    """The verdict on one thing: `ok`, `failed` or `skipped`."""

    verdict: str
    detail: str


def check(
    settings_file: SettingsFile,
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="Use this node's own gateway settings.")
    ] = "",
    offline: Annotated[
        bool, typer.Option("--offline", help="Only the settings and the applications.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Check the settings, the applications, the store and the gateways.

    It sends no M3UA, so it is safe beside a live cluster. Exits 1 if anything fails.
    """
    settings = load_settings(settings_file)
    find_applications_near(settings_file)
    failed = False
    for finding in _findings(settings, name, offline):
        failed |= finding.verdict == "failed"
        if as_json:
            print_json(finding._asdict())
        else:
            print(f"{finding.verdict:<8}{safe(finding.detail)}", flush=True)
    raise typer.Exit(1 if failed else 0)


def _findings(settings: Settings, name: str, offline: bool) -> Iterator[Finding]:
    yield Finding("ok", f"settings of cluster {settings.cluster.name}")
    for table, entries in (("users", settings.users), ("gateways", settings.gateways)):
        if not entries:
            yield Finding("failed", f"there is no [[{table}]] entry, so a node would serve nothing")
    for user in settings.users:
        if user.app is not None:
            try:
                load_users([user], {})
                yield Finding("ok", f"application {user.app}")
            except OperatorError as error:
                yield Finding("failed", str(error))
    if offline:
        return
    running = []
    try:
        url = settings.cluster.store
        trio.run(RedisStore(url, settings.store, settings.cluster.lease_ms, lambda: None).check)
        running = [node.name for node in Admin(settings).view().nodes if node.role != "down"]
        yield Finding("ok", f"store {parse_url(url)}, with {counted(len(running), 'node')} running")
    except (StoreError, OperatorError, ValueError) as error:
        yield Finding("failed", str(error))
    for gateway in settings.gateways:
        yield trio.run(_try_gateway, gateway, name, name in running if name else bool(running))


async def _try_gateway(options: GatewayOptions, name: str, in_use: bool) -> Finding:
    own = options.for_node(name)
    if in_use and (own.listen or own.local_address is not None):
        return Finding("skipped", f"gateway {own.name}: a running node has its local address")
    with trio.move_on_after(GATEWAY_TIMEOUT_S):
        try:
            await check_gateway(options, name)
        except OperatorError as error:
            return Finding("failed", str(error))
        return Finding("ok", f"gateway {own.name}")
    return Finding("failed", f"gateway {own.name}: no answer in {GATEWAY_TIMEOUT_S} s")
