"""The tables of the settings file, each defined by the part that uses it, and how they relate."""

from collections.abc import Collection, Sequence

from msgspec import Struct, field

from tcap_cluster._gateways.options import GatewayOptions
from tcap_cluster._names import Name
from tcap_cluster._node.options import ClusterOptions, TidOptions
from tcap_cluster._observe.options import LogOptions, TraceOptions
from tcap_cluster._remote.options import GroupOptions
from tcap_cluster._service.options import LimitOptions, UserOptions
from tcap_cluster._traffic import DEFAULT_NETWORK
from tcap_instance.sccp.options import SccpOptions
from tcap_instance.tcap.options import TcapOptions
from tcap_replication.client import StoreOptions, parse_url


class NetworkOptions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A further network context. The top-level `[sccp]` and `[tcap]` are the network `default`."""

    sccp: SccpOptions
    tcap: TcapOptions = TcapOptions()


class Settings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A whole settings file."""

    cluster: ClusterOptions
    tids: TidOptions = TidOptions()
    store: StoreOptions = StoreOptions()
    sccp: SccpOptions
    tcap: TcapOptions = TcapOptions()
    networks: dict[Name, NetworkOptions] = field(default_factory=dict)
    gateways: list[GatewayOptions] = field(default_factory=list)
    users: list[UserOptions] = field(default_factory=list)
    limits: LimitOptions = LimitOptions()
    groups: dict[Name, GroupOptions] = field(default_factory=dict)
    log: LogOptions = LogOptions()
    trace: TraceOptions = TraceOptions()

    def __post_init__(self) -> None:
        try:
            parse_url(self.cluster.store)
        except ValueError as error:
            raise ValueError(f"cluster.store: {error}") from None
        room = self.tids.layout().references
        for limit in ("max_incoming_dialogues", "max_outgoing_dialogues"):
            if getattr(self.limits, limit) > room:
                raise ValueError(
                    f"limits.{limit} is {getattr(self.limits, limit)}, but tids.reference_bits = "
                    f"{self.tids.reference_bits} gives a range room for {room} dialogues"
                )
        ranges = self.tids.layout().instances
        if (self.cluster.active or 0) > ranges:
            raise ValueError(
                f"cluster.active is {self.cluster.active}, but tids.instance_bits = "
                f"{self.tids.instance_bits} gives room for {ranges} active nodes"
            )
        if DEFAULT_NETWORK in self.networks:
            raise ValueError(f"networks.{DEFAULT_NETWORK} is taken by the top-level [sccp], [tcap]")
        networks = self.all_networks()
        for number, gateway in enumerate(self.gateways, 1):
            _require_defined(f"gateways[{number}].network", gateway.network, networks)
        for number, user in enumerate(self.users, 1):
            _require_defined(f"users[{number}].network", user.network, networks)
            if user.group:
                _require_defined(f"users[{number}].group", user.group, self.groups)
        _require_distinct("gateways", "name", [each.name or each.address for each in self.gateways])
        _require_distinct("users", "ssn", [(each.network, each.ssn) for each in self.users])

    def all_networks(self) -> dict[str, NetworkOptions]:
        """Every network context by name, the default one first."""
        return {DEFAULT_NETWORK: NetworkOptions(sccp=self.sccp, tcap=self.tcap), **self.networks}


def _require_defined(setting: str, name: str, defined: Collection[str]) -> None:
    if name not in defined:
        raise ValueError(
            f'{setting} is "{name}", but the file defines {", ".join(defined) or "none"}'
        )


def _require_distinct(table: str, key: str, values: Sequence[object]) -> None:
    for number, value in enumerate(values, 1):
        first = values.index(value) + 1
        if first != number:
            raise ValueError(f"{table}[{first}] and {table}[{number}] have the same {key}")
