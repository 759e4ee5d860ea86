"""The cluster at one moment, as nodes and operators' commands both see it."""

from dataclasses import dataclass
from typing import Final

from msgspec import MsgspecError, Struct, msgpack

from tcap_replication.survey import Lease, Survey

# Fields of the cluster's meta hash that operators' commands write.
ACTIVE_FIELD: Final = "active"
TRACE_FIELD: Final = "trace"


class Copy(Struct, array_like=True):
    """How a node's copy of a range stands."""

    ready: bool
    lag_ms: int


class Notice(Struct, array_like=True):
    """An SCCP management message that a gateway gave to one node, and that all should hear."""

    serial: int
    network: str
    msu: bytes


class Card(Struct, kw_only=True):
    """What a node says of itself in its heartbeat. Later releases may add fields."""

    standby: bool = False  # it prefers to own nothing
    leaving: bool = False  # it is giving up its ranges, and takes none
    active: bool = False  # at a gateway
    ready: bool = False
    owned: dict[int, int] = {}  # dialogues by range
    copies: dict[int, Copy] = {}
    notices: list[Notice] = []
    version: str = ""


@dataclass(frozen=True)
class Peer:
    name: str
    boot: int
    alive: bool
    card: Card

    def is_ready_for(self, instance: int) -> bool:
        copy = self.card.copies.get(instance)
        return copy is not None and copy.ready


@dataclass(frozen=True)
class Tenure:
    """Who has a range. If nobody does, `vacancy` says why, and `heir` who is meant to."""

    lease: Lease | None
    holder: int | None = None
    vacancy: str = ""
    heir: int = 0
    owner_is_gone: bool = False  # its lease need not run out first


@dataclass(frozen=True)
class View:
    peers: list[Peer]  # by name
    ranges: dict[int, Tenure]  # by instance number
    active_target: int | None

    def standbys_for(self, instance: int) -> list[Peer]:
        return [
            peer
            for peer in self.peers
            if peer.alive
            and not (peer.card.owned or peer.card.leaving)
            and peer.is_ready_for(instance)
        ]


def see(survey: Survey, gone: frozenset[int], active_default: int | None) -> View:
    """`gone` are the boot IDs of processes that are known to have ended."""
    peers = [
        Peer(
            heartbeat.name,
            heartbeat.boot,
            heartbeat.boot not in gone and heartbeat.alive_until_ms > survey.store_ms,
            _read_card(heartbeat.card),
        )
        for heartbeat in survey.heartbeats
    ]
    ranges = {
        instance: _tenure(instance, survey, gone, peers) for instance in sorted(survey.leases)
    }
    active = survey.meta.get(ACTIVE_FIELD, b"")
    return View(peers, ranges, int(active) if active.isdigit() else active_default)


def _read_card(card: bytes) -> Card:
    try:
        return msgpack.decode(card, type=Card)
    except MsgspecError:
        return Card(leaving=True)  # nothing is asked of a node that we cannot understand


def _tenure(instance: int, survey: Survey, gone: frozenset[int], peers: list[Peer]) -> Tenure:
    lease = survey.leases[instance]
    if lease is None:
        owners = [peer.boot for peer in peers if peer.alive and instance in peer.card.owned]
        heir = owners[0] if owners else survey.opener(instance)
        return Tenure(None, vacancy="the store knows of no owner", heir=heir)
    if lease.heir is not None:
        return Tenure(lease, vacancy=f"{lease.node} has released it", heir=lease.heir)
    if lease.boot in gone:
        return Tenure(lease, vacancy=f"the process of {lease.node} is gone", owner_is_gone=True)
    if lease.until_ms <= survey.store_ms:
        return Tenure(lease, vacancy=f"the lease of {lease.node} has run out")
    return Tenure(lease, holder=lease.boot)
