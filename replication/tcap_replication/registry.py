"""Telling the cluster that this node lives, and learning who else does."""

from collections.abc import Callable
from functools import partial
from typing import Any, Final, Protocol

from tcap_replication.keys import ClusterKeys
from tcap_replication.scripts import HEARTBEAT, PRESENCE
from tcap_replication.session import Session
from tcap_replication.store import Argument, StoreError, StoreFull
from tcap_replication.survey import (
    LEASE_FIELDS,
    RANGE_PREFIX,
    Lease,
    Survey,
    parse_heartbeats,
    parse_lease,
    parse_meta,
    ranges_in,
)

HEARTBEATS_PER_LEASE: Final = 4
ESTABLISHED_LEASES: Final = 2  # a node that joined this long ago insists on its terms


class Member(Protocol):
    """What a registry needs from its node."""

    def card(self) -> bytes:
        """What to tell the others. Empty to leave the cluster."""

    def surveyed(self) -> None:
        """`survey` or `gone` has changed."""

    def clashed(self, terms: str | None) -> None:
        """The cluster has other terms; or if None, a live node has our name."""


class Registry:
    """Heartbeats, each of which brings back a survey; and between them, a watch on who is there.

    A process that dies loses its subscription at once, and shows in `gone` within a tick. One that
    freezes or is cut off shows only in its heartbeat and leases running out.
    """

    def __init__(self, session: Session, keys: ClusterKeys, terms: str, member: Member) -> None:
        self._session = session
        self._keys = keys
        self._terms = terms
        self._member = member
        self.survey: Survey | None = None
        self.survey_asked_ms = 0  # all that the store knew by then is in `survey`
        self.gone: frozenset[int] = frozenset()
        self.store_is_full = False
        self.has_left = False
        self.defaults: dict[str, bytes] = {}  # meta fields to put back if the store lacks them
        self._opening: int | None = None
        self._established_ms: int | None = None
        self._due_ms = 0
        self._urgent = False
        self._announce = True
        self._surveying = False
        self._watching = False
        session.store.subscribe((keys.presence(session.boot), keys.news), self.refresh)

    def is_settled(self) -> bool:
        return self._session.is_settled(self._keys.nodes)

    def refresh(self) -> None:
        """Survey at the next `flush`."""
        self._urgent = True

    def refresh_within(self, delay_ms: int) -> None:
        """Survey at the first tick after that."""
        self._due_ms = min(self._due_ms, self._session.clock.local_ms() + delay_ms)

    def announce(self) -> None:
        """Publish our card at the next `flush`, and make all nodes survey."""
        self._announce = self._urgent = True

    def open_range(self, instance: int) -> None:
        """Register a new range. The next survey shows whether another node was first."""
        self._opening = instance
        self.announce()

    def tick(self) -> None:
        if self._session.clock.local_ms() >= self._due_ms:
            self._urgent = True
        if self.survey is not None and not self._watching:
            self._watch(self.survey)

    def flush(self) -> None:
        if self._urgent and not self._surveying and not self.has_left:
            self._beat()

    def _beat(self) -> None:
        session, keys = self._session, self._keys
        asked_us = session.clock.local_us()
        now_ms = asked_us // 1000
        card = self._member.card()
        arguments: list[Argument] = [
            session.name,
            session.boot,
            session.lease_ms,
            card,
            self._terms,
            int(self._established_ms is not None and now_ms >= self._established_ms),
            keys.presence(""),
            keys.news if self._announce else "",
        ]
        for pair in self.defaults.items():
            arguments += pair
        if self._opening is not None:
            arguments += (f"{RANGE_PREFIX}{self._opening}", session.boot)
        self._opening = None
        self._surveying, self._urgent, self._announce = True, False, False
        self._due_ms = now_ms + session.lease_ms // HEARTBEATS_PER_LEASE
        on_reply = partial(self._on_heartbeat, asked_us, not card)
        session.store.run(HEARTBEAT, (keys.nodes, keys.meta), arguments, on_reply)
        session.store.call(keys.probe, ("SET", keys.probe, 1), self._on_probe)

    def _on_probe(self, reply: object) -> None:
        """Our scripts may write to a full store, so it takes a plain write to find it full."""
        self.store_is_full = isinstance(reply, StoreFull)
        if isinstance(reply, StoreFull):
            self._session.on_error(reply)

    def _on_heartbeat(self, asked_us: int, leaves: bool, reply: Any) -> None:
        if isinstance(reply, StoreError):
            self._surveying = False
            self._session.on_error(reply)
            self.refresh_within(0)
            return
        if reply[0] != b"ok":
            self._surveying = False
            self._member.clashed(reply[1].decode() if reply[0] == b"terms" else None)
            return
        self.has_left = leaves
        _, seconds, microseconds, nodes, fields = reply
        store_us = int(seconds) * 1_000_000 + int(microseconds)
        self._session.clock.observe(store_us, asked_us)
        if self._established_ms is None:
            self._established_ms = asked_us // 1000 + ESTABLISHED_LEASES * self._session.lease_ms
        meta = parse_meta(_pairs(fields))
        survey = Survey(store_us // 1000, parse_heartbeats(_pairs(nodes)), meta, {})
        self._read_leases(survey, partial(self._finish, survey, asked_us // 1000))

    def _read_leases(self, survey: Survey, then: Callable[[], None]) -> None:
        instances = ranges_in(survey.meta)

        def on_lease(instance: int, reply: Any) -> None:
            lease: Lease | None
            if isinstance(reply, StoreError):  # one shard is away: go on with what we knew
                self._session.on_error(reply)
                lease = self.survey.leases.get(instance) if self.survey else None
            else:
                lease = parse_lease(reply)
            survey.leases[instance] = lease
            if len(survey.leases) == len(instances):
                then()

        for instance in instances:
            field = f"{RANGE_PREFIX}{instance}"
            self.defaults[field] = survey.meta[field]
            owner = self._keys.of_range(instance).owner
            command = ("HMGET", owner, *LEASE_FIELDS)
            self._session.store.call(owner, command, partial(on_lease, instance))
        if not instances:
            then()

    def _finish(self, survey: Survey, asked_ms: int) -> None:
        self._surveying = False
        self.survey, self.survey_asked_ms = survey, asked_ms
        self._member.surveyed()

    def _watch(self, survey: Survey) -> None:
        others = {heartbeat.boot for heartbeat in survey.heartbeats}
        others.update(lease.boot for lease in survey.leases.values() if lease is not None)
        boots = [self._session.boot, *sorted(others - {self._session.boot})]
        self._watching = True
        channels = [self._keys.presence(boot) for boot in boots]
        on_reply = partial(self._on_presence, boots)
        self._session.store.run(PRESENCE, (self._keys.nodes,), channels, on_reply)

    def _on_presence(self, boots: list[int], reply: Any) -> None:
        self._watching = False
        gone: frozenset[int] = frozenset()
        # After a failover every count reads 0. So does our own, if subscribing is not allowed.
        if not isinstance(reply, StoreError) and self.is_settled() and reply[1] > 0:
            counts = zip(boots, reply[1::2], strict=True)
            gone = frozenset(boot for boot, count in counts if count == 0)
        if gone != self.gone:
            self.gone = gone
            self._member.surveyed()


def _pairs(flat: list[bytes]) -> dict[bytes, bytes]:
    return dict(zip(flat[::2], flat[1::2], strict=True))
