"""Looking at a cluster and giving it orders, through the store alone."""

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Final

from tcap_cluster._errors import OperatorError
from tcap_cluster._node.view import ACTIVE_FIELD, TRACE_FIELD, Peer, View, see
from tcap_cluster._settings import Settings
from tcap_cluster._traffic import DEFAULT_NETWORK, Arrival
from tcap_replication.client import connect_sync, translated_errors
from tcap_replication.inspection import Inspector
from tcap_replication.keys import ClusterKeys
from tcap_replication.replica import UnreadableLog
from tcap_replication.store import StoreError
from tcap_replication.survey import ORDER_PREFIX

POLL_S: Final = 0.05
DIALOGUE_KEYS: Final = range(1 << 32)


@dataclass(frozen=True)
class NodeReport:
    name: str
    role: str  # "active", "standby", "joining", "leaving" or "down"
    ready: bool
    gateway_active: bool
    ranges: list[int]
    dialogues: int
    lag_ms: int | None  # of its stalest copy; None if it keeps none
    version: str


@dataclass(frozen=True)
class RangeReport:
    range: int
    owner: str | None
    vacancy: str  # why it has no owner
    epoch: int | None
    dialogues: int | None  # as of its owner's last heartbeat
    standbys: list[str]  # those that are ready to take it
    lag_ms: int | None  # of the freshest copy


@dataclass(frozen=True)
class ClusterReport:
    cluster: str
    active_target: int | None
    dialogues: int
    nodes: list[NodeReport]
    ranges: list[RangeReport]


class Admin:
    """Every method raises `OperatorError` with one line if it fails."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def view(self) -> ClusterReport:
        view = self._see()
        nodes = [_report_node(peer, view) for peer in view.peers]
        ranges = [_report_range(instance, view) for instance in view.ranges]
        dialogues = sum(each.dialogues or 0 for each in ranges)
        name = self._settings.cluster.name
        return ClusterReport(name, view.active_target, dialogues, nodes, ranges)

    def switchover(self, name: str, timeout_s: float = 60) -> None:
        """Have a node hand over its ranges and become a standby, and wait until it has."""
        view = self._see()
        running = {peer.name: peer for peer in view.peers if peer.alive}
        if name not in running:
            raise OperatorError(
                f"no node named {name!r} is running; there are: {', '.join(running) or 'none'}"
            )
        peer = running.pop(name)
        others = sum(not other.card.leaving for other in running.values())
        if not _ranges_of(peer, view):
            raise OperatorError(f"{name} owns no range")
        if others < (view.active_target or 1):
            raise OperatorError(f"no node is free to take over from {name}: start one first")
        with self._store() as store:
            store.set_meta(ORDER_PREFIX + name, f"{peer.boot} {secrets.token_hex(8)}".encode())
        self._wait(
            lambda view: _is_staffed(view) and not _ranges_of(peer, view),
            f"{name} has not handed over",
            timeout_s,
        )

    def scale(self, count: int, timeout_s: float = 60) -> int:
        """Set how many nodes are active, and wait for it. Returns how many there are nodes for."""
        instances = self._settings.tids.layout().instances
        if not 1 <= count <= instances:
            raise OperatorError(f"from 1 to {instances} nodes can be active, not {count}")
        with self._store() as store:
            store.set_meta(ACTIVE_FIELD, b"%d" % count)

        def possible(view: View) -> int:
            return min(count, sum(peer.alive and not peer.card.leaving for peer in view.peers))

        def reached(view: View) -> bool:
            holders = {tenure.holder for tenure in view.ranges.values()}
            return not possible(view) or (_is_staffed(view) and len(holders) == possible(view))

        return possible(self._wait(reached, f"the cluster has not reached {count}", timeout_s))

    def records(self, instance: int) -> dict[int, bytes]:
        """A range's dialogues by TID, read from its log."""
        with self._store() as store:
            records = store.replica(instance).records
        return {key: record for key, record in records.items() if key in DIALOGUE_KEYS}

    def signal(self, tid: int, signal: str, payload: bytes = b"") -> None:
        """Put a signal in the inbox of a dialogue's range."""
        instance = self._settings.tids.layout().instance_of(tid)
        with self._store() as store:
            survey, _ = store.survey()
            if instance not in survey.leases:
                raise OperatorError(f"there is no range {instance}")
            sender, now_us = 1 + secrets.randbits(60), survey.store_ms * 1000
            arrival = Arrival(sender, 1, now_us, DEFAULT_NETWORK, payload, signal, tid)
            store.append(instance, sender, [arrival])

    def store_ms(self) -> int:
        """The clock on which deadlines are set."""
        with self._store() as store:
            return store.survey()[0].store_ms

    def trace(self) -> bytes | None:
        with self._store() as store:
            return store.survey()[0].meta.get(TRACE_FIELD)

    def set_trace(self, order: bytes | None) -> None:
        with self._store() as store:
            store.set_meta(TRACE_FIELD, order)

    def _see(self) -> View:
        with self._store() as store:
            return see(*store.survey(), self._settings.cluster.active)

    def _wait(self, reached: Callable[[View], bool], failure: str, timeout_s: float) -> View:
        deadline = time.monotonic() + timeout_s
        while not reached(view := self._see()):
            if time.monotonic() > deadline:
                raise OperatorError(f"{failure} after {timeout_s:g} s; the order stands")
            time.sleep(POLL_S)
        return view

    @contextmanager
    def _store(self) -> Iterator[Inspector]:
        cluster = self._settings.cluster
        try:
            with translated_errors(cluster.store):
                client: Any = connect_sync(cluster.store, self._settings.store)
                with client:
                    yield Inspector(client, ClusterKeys(cluster.name))
        except (StoreError, UnreadableLog, ValueError) as error:
            raise OperatorError(str(error)) from None


def _ranges_of(peer: Peer, view: View) -> list[int]:
    return [instance for instance, tenure in view.ranges.items() if tenure.holder == peer.boot]


def _is_staffed(view: View) -> bool:
    return all(tenure.holder is not None for tenure in view.ranges.values())


def _report_node(peer: Peer, view: View) -> NodeReport:
    card, ranges = peer.card, _ranges_of(peer, view)
    if not peer.alive:
        return NodeReport(peer.name, "down", False, False, ranges, 0, None, card.version)
    idle = "standby" if card.standby or card.ready else "joining"
    return NodeReport(
        name=peer.name,
        role="leaving" if card.leaving else "active" if ranges else idle,
        ready=card.ready,
        gateway_active=card.active,
        ranges=ranges,
        dialogues=sum(card.owned.values()),
        lag_ms=max((copy.lag_ms for copy in card.copies.values()), default=None),
        version=card.version,
    )


def _report_range(instance: int, view: View) -> RangeReport:
    tenure, standbys = view.ranges[instance], view.standbys_for(instance)
    lease = tenure.lease
    cards = [peer.card for peer in view.peers if peer.boot == tenure.holder]
    return RangeReport(
        range=instance,
        owner=lease.node if lease is not None and tenure.holder is not None else None,
        vacancy=tenure.vacancy,
        epoch=None if lease is None else lease.epoch,
        dialogues=cards[0].owned.get(instance) if cards else None,
        standbys=[peer.name for peer in standbys],
        lag_ms=min((peer.card.copies[instance].lag_ms for peer in standbys), default=None),
    )
