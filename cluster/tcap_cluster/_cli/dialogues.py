"""`tcap-cluster dialogues`: open dialogues, as the store has them."""

import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Annotated, Any, Final

import msgspec
import typer

from tcap_cluster._admin import Admin
from tcap_cluster._cli.arguments import AsJson, SettingsFile, parse_tid
from tcap_cluster._cli.output import counted, print_json, table, tree
from tcap_cluster._errors import OperatorError
from tcap_cluster._service.describe import describe
from tcap_cluster._service.signals import ABORT_SIGNAL
from tcap_cluster._settings import load_settings
from tcap_instance.errors import DecodeError
from tcap_instance.sccp.address import decode_address
from tcap_instance.sccp.formats import POINT_CODE_MASK

# Each look reads a whole range, so there are few.
ABORT_PAUSES_S: Final = (0.05, 0.2, 0.5, 1, 2, 4, 8, 16)

Fields = dict[str, Any]
Tid = Annotated[str, typer.Argument(metavar="TID", help="Our transaction ID, in hex.")]

dialogues = typer.Typer(help="List, show and abort open dialogues.", no_args_is_help=True)


@dialogues.command("list")
def list_dialogues(
    settings_file: SettingsFile,
    instance: Annotated[
        int | None, typer.Option("--range", metavar="N", help="Only this range.")
    ] = None,
    peer_tid: Annotated[
        str | None, typer.Option(metavar="HEX", help="Only those with this TID at the peer.")
    ] = None,
    limit: Annotated[int, typer.Option(metavar="N", min=1, help="The most to list.")] = 100,
    as_json: AsJson = False,
) -> None:
    """List open dialogues. This reads whole ranges from the store."""
    cluster = _Cluster(settings_file)
    wanted = None if peer_tid is None else parse_tid(peer_tid)
    found = list(islice(cluster.scan(instance, wanted), limit + 1))
    if as_json:
        for fields in found[:limit]:
            print_json(fields)
        return
    now_ms = cluster.admin.store_ms()
    for line in table(_row(_from_now(fields, now_ms)) for fields in found[:limit]):
        print(line)
    more = "; there are more than --limit" if len(found) > limit else ""
    print(counted(len(found[:limit]), "dialogue") + more)


@dialogues.command()
def show(tid: Tid, settings_file: SettingsFile, as_json: AsJson = False) -> None:
    """Show one dialogue: its states, TIDs, addresses, invokes and timers."""
    cluster = _Cluster(settings_file)
    fields = cluster.describe(*cluster.find(tid))
    if as_json:
        print_json(fields)
    else:
        print(*tree(_from_now(fields, cluster.admin.store_ms())), sep="\n")


@dialogues.command()
def abort(tid: Tid, settings_file: SettingsFile) -> None:
    """Abort one dialogue. Its peer and its application are told."""
    cluster = _Cluster(settings_file)
    key, _ = cluster.find(tid)
    cluster.admin.signal(key, ABORT_SIGNAL)
    for pause_s in ABORT_PAUSES_S:
        time.sleep(pause_s)
        if cluster.record(key) is None:
            print(f"Dialogue {cluster.layout.to_wire(key).hex()} is aborted.")
            return
    raise OperatorError(f"{tid} is still open; the order waits for its range's owner")


class _Cluster:
    def __init__(self, settings_file: Path) -> None:
        settings = load_settings(settings_file)
        self.admin = Admin(settings)
        self.layout = settings.tids.layout()
        self._networks = settings.all_networks()
        self._owners = {each.range: each.owner for each in self.admin.view().ranges}

    def scan(self, only: int | None, peer_tid: bytes | None) -> Iterator[Fields]:
        if only is not None and only not in self._owners:
            raise OperatorError(f"there is no range {only}")
        for instance in self._owners if only is None else [only]:
            for key, record in sorted(self.admin.records(instance).items()):
                if peer_tid is None or peer_tid in record:  # far cheaper than unpacking each
                    fields = self.describe(key, record)
                    if peer_tid is None or fields.get("remote_tid") == peer_tid.hex():
                        yield fields

    def record(self, key: int) -> bytes | None:
        instance = self.layout.instance_of(key)
        return self.admin.records(instance).get(key) if instance in self._owners else None

    def find(self, tid: str) -> tuple[int, bytes]:
        key = int.from_bytes(parse_tid(tid))
        record = self.record(key)
        if record is None:
            raise OperatorError(
                f"no dialogue is open with our TID {tid}; for the peer's, use list --peer-tid"
            )
        return key, record

    def describe(self, key: int, record: bytes) -> Fields:
        instance = self.layout.instance_of(key)
        fields: Fields = {
            "local_tid": self.layout.to_wire(key).hex(),
            "remote_tid": None,
            "range": instance,
            "owner": self._owners[instance],
        }
        try:
            fields |= describe(record)
            if fields.get("remote_point_code"):  # SCCP keeps the network indicator above it
                fields["remote_point_code"] &= POINT_CODE_MASK
            network = self._networks.get(fields["network"])
            for end in ("local_address", "remote_address"):
                if network is not None and fields.get(end):
                    address = decode_address(bytes.fromhex(fields[end]), network.sccp.layout)
                    fields[end] = msgspec.to_builtins(address)
        except DecodeError as error:
            fields["error"] = str(error)
        return fields


def _from_now(fields: Fields, now_ms: int) -> Fields:
    """With each moment on the store's clock told as the time until it."""

    def until(moment_ms: int | None) -> str | None:
        return None if moment_ms is None else f"in {(moment_ms - now_ms) / 1000:.1f} s"

    told: Fields = {}
    for key, value in fields.items():
        if key.endswith("deadline_ms"):
            told[key.removesuffix("_ms")] = until(value)
        elif key == "timers":
            told[key] = {name: until(moment_ms) for name, moment_ms in value.items()}
        elif key == "invocations":
            told[key] = [_from_now(each, now_ms) for each in value]
        else:
            told[key] = value
    return told


def _row(fields: Fields) -> Fields:
    address = fields.get("remote_address")
    digits = address.get("digits") if isinstance(address, dict) else None
    return {
        "tid": fields["local_tid"],
        "peer tid": fields["remote_tid"],
        "range": fields["range"],
        "owner": fields["owner"],
        "state": fields.get("state", "unreadable"),
        "ssn": fields.get("ssn"),
        "peer": digits or fields.get("remote_point_code"),
        "context": fields.get("application_context"),
        "invokes": len(fields.get("invocations", ())),
        "next timer": fields.get("deadline"),
    }
