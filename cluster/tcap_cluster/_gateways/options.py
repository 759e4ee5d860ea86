"""The `[[gateways]]` settings."""

from ipaddress import ip_network
from typing import Annotated, Literal

from msgspec import Meta, Struct, field
from msgspec.structs import asdict

from tcap_cluster._gateways.address import parse_address, parse_local_address
from tcap_cluster._traffic import DEFAULT_NETWORK

_Word = Annotated[int, Meta(ge=0, le=0xFFFF_FFFF)]
_PointCode = Annotated[int, Meta(ge=0, le=0xFF_FFFF)]


class SctpOptions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """SCTP's streams and timers. The defaults suit a signalling network, not the Internet."""

    streams: Annotated[
        int,
        Meta(description="Streams to ask for: 0 for management, the rest by SLS", ge=2, le=257),
    ] = 17
    heartbeat_ms: Annotated[
        int, Meta(description="Interval between probes of an idle path", ge=10, le=600_000)
    ] = 1000
    rto_initial_ms: Annotated[
        int,
        Meta(description="Retransmission timeout until a round trip is timed", ge=10, le=60_000),
    ] = 500
    rto_min_ms: Annotated[
        int,
        Meta(
            description="Least retransmission timeout; keep it above the peer's SACK delay",
            ge=10,
            le=60_000,
        ),
    ] = 250
    rto_max_ms: Annotated[
        int, Meta(description="Greatest retransmission timeout", ge=10, le=60_000)
    ] = 1000
    sack_delay_ms: Annotated[
        int, Meta(description="Longest wait before acknowledging data", ge=1, le=500)
    ] = 50
    path_retransmissions: Annotated[
        int, Meta(description="Timeouts in a row after which a path is down", ge=1, le=100)
    ] = 3
    association_retransmissions: Annotated[
        int, Meta(description="Timeouts in a row after which the peer is down", ge=1, le=100)
    ] = 6

    def __post_init__(self) -> None:
        if not self.rto_min_ms <= self.rto_initial_ms <= self.rto_max_ms:
            raise ValueError("rto_initial_ms must lie between rto_min_ms and rto_max_ms")


class NodeOverrides(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What one node uses in place of the gateway's own settings."""

    address: Annotated[str | None, Meta(description="This node's `address`")] = None
    local_address: Annotated[str | None, Meta(description="This node's `local_address`")] = None
    asp_identifier: Annotated[_Word | None, Meta(description="This node's `asp_identifier`")] = None


class GatewayOptions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One signalling gateway to connect to, or one address at which peers connect to us."""

    address: Annotated[
        str, Meta(description="`tcp://HOST:PORT`, or `sctp://HOST[,HOST...]:PORT` for multihoming")
    ]
    name: Annotated[str, Meta(description="Name in logs and metrics; the address if empty")] = ""
    network: Annotated[str, Meta(description="The network that it leads to")] = DEFAULT_NETWORK
    listen: Annotated[
        bool, Meta(description="Listen at `address` as an IPSP, instead of connecting to it")
    ] = False
    accept_from: Annotated[
        tuple[str, ...],
        Meta(description="When listening, the IP addresses or CIDR blocks let in; all if empty"),
    ] = ()
    local_address: Annotated[
        str | None, Meta(description="`HOST[,HOST...][:PORT]` to connect from")
    ] = None
    routing_context: Annotated[
        _Word | tuple[_Word, ...],
        Meta(description="Routing context, or a list of them; our DATA carries the first"),
    ] = ()
    network_appearance: Annotated[
        _Word | None, Meta(description="Network appearance; sent and checked only if set")
    ] = None
    asp_identifier: Annotated[
        _Word | None, Meta(description="ASP identifier, sent in ASPUP if set")
    ] = None
    traffic_mode: Annotated[
        Literal["loadshare", "override", "unspecified"],
        Meta(description="Traffic mode asked for in ASPAC"),
    ] = "loadshare"
    priority: Annotated[
        int, Meta(description="The lowest number is used first; equals share by SLS", ge=0, le=255)
    ] = 0
    destinations: Annotated[
        tuple[_PointCode, ...], Meta(description="The point codes that it reaches; all if empty")
    ] = ()
    heartbeat_ms: Annotated[
        int, Meta(description="Silence after which a BEAT is sent; 0 for never", ge=0, le=600_000)
    ] = 2000
    ack_timeout_ms: Annotated[
        int, Meta(description="Wait before a request is first repeated: T(ack)", ge=10, le=60_000)
    ] = 2000
    audit_ms: Annotated[
        int, Meta(description="Interval between DAUDs for impaired routes", ge=10, le=3_600_000)
    ] = 10_000
    reconnect_ms: Annotated[
        int, Meta(description="Longest pause between attempts to connect", ge=10, le=600_000)
    ] = 2000
    max_backlog_octets: Annotated[
        int,
        Meta(description="Output held for an association that is behind", ge=1 << 14, le=1 << 30),
    ] = 1 << 22
    stall_ms: Annotated[
        int,
        Meta(description="An association that takes no output so long is reset", ge=10, le=600_000),
    ] = 5000
    sctp: Annotated[SctpOptions, Meta(description="SCTP's streams and timers")] = SctpOptions()
    nodes: Annotated[
        dict[str, NodeOverrides], Meta(description="Settings that differ, by node name")
    ] = field(default_factory=dict)

    def __post_init__(self) -> None:
        transport = parse_address(self.address).transport
        if self.local_address is not None:
            if self.listen:
                raise ValueError("local_address is for connecting: a listener binds to address")
            parse_local_address(self.local_address, transport)
        if self.accept_from and not self.listen:
            raise ValueError("accept_from needs listen = true")
        for block in self.accept_from:
            try:
                ip_network(block)
            except ValueError as error:
                raise ValueError(f"accept_from: {error}") from None
        for node_name in self.nodes:
            try:
                self.for_node(node_name)
            except ValueError as error:
                raise ValueError(f"nodes.{node_name}: {error}") from None

    def for_node(self, node_name: str) -> "GatewayOptions":
        """These settings as one node sees them, with its overrides applied and a name."""
        overrides = asdict(self.nodes.get(node_name, NodeOverrides()))
        changes = {key: value for key, value in overrides.items() if value is not None}
        changes.update(name=self.name or self.address, nodes={})
        return GatewayOptions(**asdict(self) | changes)
