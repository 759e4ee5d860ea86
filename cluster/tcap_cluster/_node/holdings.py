"""The ranges that this node owns or copies, and how one kind becomes the other."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Final

from tcap_cluster._node.context import Context
from tcap_cluster._node.owned_range import OwnedRange
from tcap_cluster._node.router import Router
from tcap_cluster._node.view import Peer, Tenure
from tcap_cluster._traffic import Arrival
from tcap_replication.claim import Grant, Takeover
from tcap_replication.follower import Follower
from tcap_replication.replica import Replica

logger = logging.getLogger("tcap_cluster.node")

# Freeing a large copy takes time, which a node that has just taken over needs for its dialogues.
KEEP_COPY_LEASES: Final = 2


@dataclass(frozen=True)
class _Attempt:
    reason: str
    after_crash: bool
    vacant_since_us: int


class Holdings:
    def __init__(self, context: Context, router: Router, on_change: Callable[[], None]) -> None:
        self._context = context
        self._router = router
        self._on_change = on_change
        self.owned: dict[int, OwnedRange] = {}
        self.followers: dict[int, Follower] = {}
        self.was_deposed = False  # of the last range that it gave up
        self.ended_epochs: dict[int, int] = {}  # of each range that it has given up
        self._wanted_ms: dict[int, int] = {}
        self._attempts: dict[int, _Attempt] = {}

    def follow(self, instance: int, replica: Replica | None = None) -> Follower:
        """Keep a copy, for as long as this is called now and then."""
        self._wanted_ms[instance] = self._context.clock.local_ms()
        if instance not in self.followers:
            keys = self._context.keys.of_range(instance)
            on_owned = partial(self._on_owned, instance)
            self.followers[instance] = Follower(self._context.session, keys, on_owned, replica)
        return self.followers[instance]

    def drop_unwanted_copies(self) -> None:
        session = self._context.session
        oldest_ms = session.clock.local_ms() - KEEP_COPY_LEASES * session.lease_ms
        for instance, follower in list(self.followers.items()):
            if self._wanted_ms[instance] < oldest_ms and not follower.is_needed():
                self.followers.pop(instance).close()

    def drop_all_copies(self) -> None:
        while self.followers:
            self.followers.popitem()[1].close()

    def is_taking(self) -> bool:
        return any(follower.is_taking() for follower in self.followers.values())

    def take(self, instance: int, tenure: Tenure, reason: str, vacant_since_us: int) -> None:
        """Catch up with a vacant range and claim it. Call this until it is no longer vacant."""
        lease = tenure.lease
        after_crash = lease is not None and lease.heir is None
        self._attempts[instance] = _Attempt(reason, after_crash, vacant_since_us)
        takeover = None if lease is None else Takeover(lease.epoch, tenure.owner_is_gone)
        self.follow(instance).take(takeover)

    def hand_over(self, owned: OwnedRange, heir: Peer | None, reason: str) -> None:
        to = heir.name if heir else "whichever node comes"
        logger.info("range %d: handing over to %s, as %s", owned.instance, to, reason)
        del self._router.local[owned.instance]
        for arrival in owned.hand_over(heir.boot if heir else 0):
            self._router.forward(owned.instance, arrival)

    def _on_owned(self, instance: int, grant: Grant, replica: Replica) -> None:
        context = self._context
        del self.followers[instance]
        attempt = self._attempts.pop(instance, None)
        if attempt is None or (grant.replay_to is None and replica.records):
            reason = "the store has lost entries, and the newest copy is here"
            attempt = _Attempt(reason, True, context.clock.local_us())
        forwarded = self._router.senders.get(instance)
        owned = OwnedRange(
            context, instance, grant, replica, attempt.after_crash, forwarded, self._on_end
        )
        self.owned[instance] = self._router.local[instance] = owned
        if attempt.after_crash:
            context.counters.takeovers += 1
            took_us = context.clock.local_us() - attempt.vacant_since_us
            context.counters.takeover_times.observe(took_us)
        logger.info(
            "range %d: taken, with %d dialogues, as %s",
            instance,
            owned.service.dialogues(),
            attempt.reason,
        )
        self._on_change()

    def _on_end(self, owned: OwnedRange, inputs: list[Arrival], replica: Replica | None) -> None:
        instance = owned.instance
        del self.owned[instance]
        self.ended_epochs[instance] = owned.writer.epoch
        self._router.local.pop(instance, None)
        for arrival in inputs:
            self._router.forward(instance, arrival)
        self.was_deposed = replica is None
        if replica is None:
            self._context.counters.depositions += 1
            logger.warning(
                "range %d: lost, as another node has claimed it; passing on %d messages",
                instance,
                len(inputs),
            )
        else:
            self._context.counters.handovers += 1
            logger.info("range %d: released", instance)
            self.follow(instance, replica)
        self._on_change()
