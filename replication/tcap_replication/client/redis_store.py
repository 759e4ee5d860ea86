"""`RedisStore`: the parts of the client, put together and ticked."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Final

import trio

from tcap_replication.client.lane import Lane
from tcap_replication.client.link import INFO, TICK_MS, Link, Pool, Profile, pack
from tcap_replication.client.location import Address, Kind, parse_url, tls_context
from tcap_replication.client.options import StoreOptions
from tcap_replication.client.sentinel import Sentinels
from tcap_replication.client.sharded import Shards
from tcap_replication.client.subscription import Subscription
from tcap_replication.client.topology import Standalone, Topology
from tcap_replication.store import Argument, OnReply, Script, StoreError

_TOPOLOGIES: Final[dict[Kind, type[Topology]]] = {
    "standalone": Standalone,
    "sentinel": Sentinels,
    "cluster": Shards,
}
_POLL_MS: Final = 250
_LONGEST_BLOCK_MS: Final = 1000
_MAX_CACHED_KEYS: Final = 16_384


class RedisStore:
    """A `Store`, while `serve` runs. A bad URL or TLS file raises ValueError.

    A request fails when its server has been silent for `timeout_ms`. `on_idle` is called after
    each burst of callbacks, and what it queues is flushed.
    """

    def __init__(
        self, url: str, options: StoreOptions, timeout_ms: int, on_idle: Callable[[], None]
    ) -> None:
        location = parse_url(url)
        self._twin = partial(RedisStore, url, options, timeout_ms, lambda: None)
        self._timeout_ms = timeout_ms
        self._on_idle = on_idle
        self._unflushed: list[Link] = []
        # As many as there are links: one a server and purpose, and one a blocking key.
        new_links, self._new_links = trio.open_memory_channel[Link](math.inf)
        profile = Profile(
            location.credentials,
            location.database,
            tls_context(location, options),
            timeout_ms,
            start=new_links.send_nowait,
            on_queued=self._unflushed.append,
            on_burst=self._after_burst,
        )
        self._informants = Pool(
            replace(profile, credentials=location.sentinel_credentials, database=0)
            if location.kind == "sentinel"
            else profile
        )
        self._topology = _TOPOLOGIES[location.kind](
            location, options, self._informants, self._relocate
        )
        self._profile = replace(
            profile, inspect=self._topology.inspect, confirmations=self._topology.confirmations
        )
        self._pool = Pool(self._profile)
        self._lanes: dict[int, Lane] = {}
        self._lane_of_key: dict[str, Lane] = {}
        self._blocking: dict[str, Lane] = {}
        self._subscriptions: list[Subscription] = []
        self._inspecting: set[Link] = set()

    def call(self, key: str, command: Sequence[Argument], on_reply: OnReply) -> None:
        self._lane(key).submit((pack(*command), on_reply, None, False))

    def run(
        self,
        script: Script,
        keys: Sequence[str],
        arguments: Sequence[Argument],
        on_reply: OnReply,
        durable: bool = False,
    ) -> None:
        data = pack("EVALSHA", script.sha, len(keys), *keys, *arguments)
        self._lane(keys[0]).submit((data, on_reply, script, durable))

    def block(self, key: str, command: Sequence[Argument], on_reply: OnReply) -> None:
        lane = self._blocking.get(key)
        if lane is None:
            pool = Pool(replace(self._profile, timeout_ms=self._timeout_ms + _LONGEST_BLOCK_MS))
            lane = Lane(self._topology.slot(key), self._topology, pool, self._timeout_ms)
            self._blocking[key] = lane
        lane.submit((pack(*command), on_reply, None, False))

    def subscribe(self, channels: Sequence[str], on_message: Callable[[], None]) -> None:
        slot = self._topology.slot(channels[0])
        self._subscriptions.append(
            Subscription(slot, channels, on_message, self._topology, self._profile)
        )

    def flush(self) -> None:
        while self._unflushed:
            self._unflushed.pop().flush()

    def steady_ms(self, key: str) -> int:
        return self._lane(key).steady_ms()

    async def check(self) -> None:
        """Try each primary once, on connections of its own. Raises StoreError if one is unfit."""
        twin = self._twin()
        async with trio.open_nursery() as nursery:
            nursery.start_soon(twin.serve)
            failure = await twin._first_failure()
            nursery.cancel_scope.cancel()
        if failure:
            raise failure

    async def _first_failure(self) -> StoreError | None:
        answer, answers = trio.open_memory_channel[Any](1)
        self.call("", ["PING"], answer.send_nowait)  # Answered once the primaries are known.
        reply = await answers.receive()
        for address in list(self._topology.promotable):
            if not isinstance(reply, StoreError):
                self._pool.get(address).send(pack("PING"), answer.send_nowait)
                self.flush()
                reply = await answers.receive()
        return reply if isinstance(reply, StoreError) else None

    async def serve(self) -> None:
        """Keep the connections, until cancelled. An exception from a callback comes out here."""
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._keep_time)
            async for link in self._new_links:
                nursery.start_soon(link.run)

    def _lane(self, key: str) -> Lane:
        lane = self._lane_of_key.get(key)
        if lane is None:
            slot = self._topology.slot(key)
            if slot not in self._lanes:
                self._lanes[slot] = Lane(slot, self._topology, self._pool, self._timeout_ms)
            if len(self._lane_of_key) >= _MAX_CACHED_KEYS:
                self._lane_of_key.clear()
            lane = self._lane_of_key[key] = self._lanes[slot]
        return lane

    def _all_lanes(self) -> list[Lane]:
        return [*self._lanes.values(), *self._blocking.values()]

    def _after_burst(self) -> None:
        self._on_idle()
        self.flush()

    def _relocate(self, deposed: set[Address]) -> None:
        for lane in self._all_lanes():
            lane.relocate()
            for address in deposed:
                lane.pool.close(address)
        for subscription in self._subscriptions:
            subscription.relocate()

    async def _keep_time(self) -> None:
        while True:
            self._poll()
            for _ in range(_POLL_MS // TICK_MS):
                self.flush()
                await trio.sleep(TICK_MS / 1000)
                self._tick()

    def _tick(self) -> None:
        self._informants.tick()
        self._pool.tick()
        for subscription in self._subscriptions:
            subscription.tick()
        for key, lane in list(self._blocking.items()):
            lane.pool.tick()
            if not lane.pool.links and not lane.busy:
                del self._blocking[key]
        if sum(lane.tick() for lane in self._all_lanes()):
            self._on_idle()

    def _poll(self) -> None:
        """Look for a failover, and at the primaries in use: their settings can change too."""
        self._topology.poll()
        for address in {lane.address for lane in self._lanes.values() if lane.address}:
            link = self._pool.get(address)
            if link not in self._inspecting:
                self._inspecting.add(link)
                link.send(INFO, partial(self._on_info, link))

    def _on_info(self, link: Link, reply: Any) -> None:
        self._inspecting.remove(link)
        if link.connected_at is not None and (
            failure := self._topology.inspect(link.address, reply)
        ):
            link.drop(failure)
