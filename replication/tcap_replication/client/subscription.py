"""A subscription that follows its slot. Other nodes take its absence for this node's death."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Final

from tcap_replication.client.link import TICK_MS, Link, Profile, ignore, pack
from tcap_replication.client.replies import Bounced
from tcap_replication.client.topology import Topology
from tcap_replication.store import StoreDenied, StoreError

log = logging.getLogger("tcap_cluster.store")

_PING_MS: Final = 500
_PING: Final = pack("PING")


class Subscription:
    def __init__(
        self,
        slot: int,
        channels: Sequence[str],
        on_message: Callable[[], None],
        topology: Topology,
        profile: Profile,
    ) -> None:
        self._slot = slot
        # A command each, since the server replies once for every channel.
        self._commands = [pack("SSUBSCRIBE", channel) for channel in channels]
        self._on_message = on_message
        self._topology = topology
        # More patient than the others' requests, so that a stalled server which makes this node
        # hang up has also broken their steadiness, and they draw no conclusion from it.
        patience_ms = 2 * profile.timeout_ms + _PING_MS
        self._profile = replace(
            profile, timeout_ms=patience_ms, on_push=self._on_push, on_lost=self._subscribe
        )
        self._link: Link | None = None
        self._subscribing = False
        self._subscribed = False
        self._denial = ""
        self.relocate()

    def relocate(self) -> None:
        """Follow the topology."""
        address = self._topology.primary(self._slot)
        if address and (self._link is None or self._link.address != address):
            if self._link:
                self._link.close()
            self._link = Link(address, self._profile)
            self._subscribing = False
            self._subscribe()

    def tick(self) -> None:
        link = self._link
        if link is None:
            return
        link.tick()
        if not self._subscribed:
            self._subscribe()
        elif link.idle_ms > _PING_MS - TICK_MS and not link.busy:
            link.send(_PING, ignore)  # A connection that only listens never learns that it is cut.

    def _subscribe(self) -> None:
        if self._link and not self._subscribing:
            self._subscribing, self._subscribed = True, False
            self._link.gather(self._commands, partial(self._on_subscribed, self._link))

    def _on_subscribed(self, link: Link, replies: list[Any]) -> None:
        if link is not self._link:
            return
        self._subscribing = False
        failure = next((reply for reply in replies if isinstance(reply, StoreError)), None)
        if failure is None:
            self._subscribed, self._denial = True, ""
            self._on_message()  # Some may have been missed.
        elif isinstance(failure, Bounced) and failure.target:
            self._topology.moved(self._slot, failure.target)
        elif isinstance(failure, StoreDenied) and str(failure) != self._denial:
            self._denial = str(failure)
            log.error("cannot subscribe, so other nodes take this one for dead: %s", failure)

    def _on_push(self, push: list[bytes]) -> None:
        if push[0] == b"smessage":
            self._on_message()
        else:
            self._subscribe()  # The slot has left, and the refusal will say where it is.
