"""The requests of one hash slot, kept in order while the slot moves.

An open lane pipelines. When a request bounces, or the slot is found to be elsewhere, the lane
closes: new requests are held until all in flight are answered, and then go out behind the bounced
ones. A bounced request that a later one has overtaken fails, as a retry would reorder the two.
"""

from collections import deque
from typing import Any, Final

import trio

from tcap_replication.client.link import MAX_REQUESTS, TICK_MS, Link, Pool, ignore, pack
from tcap_replication.client.location import Address
from tcap_replication.client.replies import Bounced
from tcap_replication.client.topology import Topology
from tcap_replication.store import OnReply, Script, StoreError

Request = tuple[bytes, OnReply, Script | None, bool]
"""The packed command, its callback, the script that it runs, and whether it is durable."""

_ASKING: Final = pack("ASKING")
_MAX_HOPS: Final = 3  # In one tick. Two servers can point at each other for a moment.


class Lane:
    def __init__(self, slot: int, topology: Topology, pool: Pool, timeout_ms: int) -> None:
        self.pool = pool
        self.address = topology.primary(slot)
        self._slot = slot
        self._topology = topology
        self._timeout_ms = timeout_ms
        self._open_to: Address | None = self.address  # None while the lane is closed.
        self._flying: deque[Request] = deque()
        self._bounced: list[Request] = []
        self._held: deque[Request] = deque()
        self._obstacle: Bounced | None = None  # The last bounce, until a request gets through.
        self._migrating = False  # Some keys are here and some there: one request at a time.
        self._paused = False  # Until the next tick.
        self._hops = 0
        self._stalled_ms = 0
        self._moved_at = float("-inf")

    @property
    def busy(self) -> bool:
        return bool(self._flying or self._held)

    def submit(self, request: Request) -> None:
        if self._open_to is None:
            self._held.append(request)
        else:
            self._send(self.pool.get(self._open_to), request)

    def steady_ms(self) -> int:
        link = self.pool.links.get(self._open_to) if self._open_to else None
        if link is None or link.connected_at is None:
            return 0
        return int((trio.current_time() - max(link.connected_at, self._moved_at)) * 1000)

    def relocate(self) -> None:
        """Follow the topology."""
        address = self._topology.primary(self._slot)
        if address != self.address:
            self.address, self._open_to = address, None
            self._moved_at = trio.current_time()
            self._resume()

    def tick(self) -> bool:
        """Retry, or give up. Returns whether requests failed."""
        if self._obstacle or self._held:
            self._stalled_ms += TICK_MS
        self._paused, self._hops = False, 0
        hopeless = not self._flying and (
            self._stalled_ms > self._timeout_ms
            or len(self._held) > MAX_REQUESTS
            or (bool(self._held) and self.address is None and self._topology.misconfigured)
        )
        if hopeless:
            self._give_up()
        self._resume()
        return hopeless

    def _send(self, link: Link, request: Request) -> None:
        self._flying.append(request)
        link.send(request[0], self._on_reply, request[2], request[3])

    def _on_reply(self, reply: Any) -> None:
        if type(reply) is Bounced:
            self._bounce(reply)
        else:
            if self._obstacle is not None:
                overtaken, self._bounced = self._bounced, []
                _fail(overtaken, self._obstacle)
                self._obstacle, self._hops = None, 0
            self._stalled_ms = 0
            self._flying.popleft()[1](reply)
        if self._open_to is None:
            self._resume()

    def _bounce(self, bounce: Bounced) -> None:
        self._open_to = None
        if not self._bounced:
            self._hops += 1
            self._paused = self._hops > _MAX_HOPS or bounce.code in ("TRYAGAIN", "CLUSTERDOWN")
        self._obstacle = bounce
        self._migrating = bounce.code in ("ASK", "TRYAGAIN")
        if bounce.code == "NOSCRIPT":
            for link in self.pool.links.values():
                link.forget_scripts()
        else:
            self._moved_at = trio.current_time()
        if bounce.code == "MOVED" and bounce.target:
            self._topology.moved(self._slot, bounce.target)
        self._bounced.append(self._flying.popleft())

    def _resume(self) -> None:
        if self._flying or self._open_to is not None:
            return
        self._held.extendleft(reversed(self._bounced))
        self._bounced.clear()
        if self._paused or self.address is None:
            return
        obstacle = self._obstacle
        if obstacle and obstacle.code == "ASK" and obstacle.target:
            link, request = self.pool.get(obstacle.target), self._held.popleft()
            if request[2]:
                link.load(request[2])  # Now, since ASKING holds for just the next command.
            link.send(_ASKING, ignore)
            self._send(link, request)
        elif self._migrating and self._held:
            self._send(self.pool.get(self.address), self._held.popleft())
        else:
            self._open_to, self._migrating = self.address, False
            while self._held:
                self.submit(self._held.popleft())

    def _give_up(self) -> None:
        held, failure = list(self._held), self._obstacle or self._topology.failure
        self._held.clear()
        self._obstacle, self._stalled_ms = None, 0
        _fail(held, failure)


def _fail(requests: list[Request], failure: StoreError) -> None:
    for _, on_reply, _, _ in requests:
        on_reply(failure)
