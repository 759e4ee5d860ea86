"""The settings of `[cluster]` and `[tids]`."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from tcap_cluster._names import Name
from tcap_instance.tid import TID_OCTETS_MAX, TidLayout


class ClusterOptions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The cluster, and how its nodes keep it together."""

    name: Annotated[
        Name, Meta(description="Part of every key, so that clusters can share a store.")
    ]
    store: Annotated[str, Meta(description="The URL of Redis or Valkey.")]
    lease_ms: Annotated[
        int,
        Meta(
            ge=100,
            le=60_000,
            description="How long a frozen or cut-off owner keeps its ranges. "
            "A process that dies is replaced at once.",
        ),
    ] = 1000
    active: (
        Annotated[
            int,
            Meta(
                ge=1,
                description="How many nodes own ranges; the rest stand by. `tcap-cluster scale` "
                "overrides it. Unset, every node started without `--standby` owns one.",
            ),
        ]
        | None
    ) = None
    store_grace_ms: Annotated[
        int,
        Meta(
            ge=100,
            description="How long a node that cannot reach the store stays active at its "
            "gateways, holding what arrives. Never less than two leases.",
        ),
    ] = 5000
    backlog_messages: Annotated[
        int,
        Meta(
            ge=100,
            description="How many messages may wait in a node, to be served or forwarded. Past a "
            "quarter of this Begins are refused, past half they are dropped, and at the limit "
            "everything is.",
        ),
    ] = 100_000
    order_hold_ms: Annotated[
        int,
        Meta(
            ge=0,
            le=1000,
            description="For gateways that ignore SLS: hold the messages of open dialogues this "
            "long, and serve them in the order in which they reached the cluster.",
        ),
    ] = 0
    stop_timeout_ms: Annotated[
        int,
        Meta(
            ge=100,
            description="How long a planned stop may take. After half of it the node releases its "
            "ranges even if no successor has caught up.",
        ),
    ] = 30_000


class TidOptions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The layout of local transaction IDs. All nodes of a cluster have the same."""

    sequence_bits: Annotated[
        int,
        Meta(ge=1, le=30, description="Lets a TID rest before it is issued again."),
    ] = 6
    reference_bits: Annotated[
        int,
        Meta(ge=1, le=30, description="Sets how many dialogues a range can hold."),
    ] = 20
    instance_bits: Annotated[
        int,
        Meta(ge=0, le=10, description="Sets how many ranges, and so active nodes, there can be."),
    ] = 6
    instance_position: Annotated[
        Literal["low", "high"],
        Meta(description="`high` gives each range one interval, for gateways that route by TID."),
    ] = "low"

    def __post_init__(self) -> None:
        bits = self.sequence_bits + self.reference_bits + self.instance_bits
        if bits > 8 * TID_OCTETS_MAX:
            raise ValueError(
                f"sequence_bits, reference_bits and instance_bits add up to {bits}, "
                f"but a transaction ID has at most {8 * TID_OCTETS_MAX}"
            )

    def layout(self) -> TidLayout:
        high = self.instance_position == "high"
        return TidLayout(self.sequence_bits, self.reference_bits, self.instance_bits, high)

    def describe(self) -> str:
        return (
            f"TIDs of {self.sequence_bits} sequence, {self.reference_bits} reference and "
            f"{self.instance_bits} {self.instance_position} instance bits"
        )
