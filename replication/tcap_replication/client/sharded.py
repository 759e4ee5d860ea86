"""A Redis Cluster.

One node is asked for the slots, for as long as it answers and finds the cluster whole. CLUSTER
SLOTS leaves out a replica that has never synchronised, or that a majority of the primaries has
declared failed. A primary that is cut off can only suspect its replicas, so it still lists them.
"""

from functools import cached_property, partial
from typing import Any, Final

from redis.crc import REDIS_CLUSTER_HASH_SLOTS, key_slot

from tcap_replication.client.link import pack
from tcap_replication.client.location import Address
from tcap_replication.client.replies import MISSHAPEN, known_failure, parse_info, reply_error
from tcap_replication.client.topology import Topology
from tcap_replication.store import StoreUnfit

_QUESTIONS: Final = (pack("CLUSTER", "INFO"), pack("CLUSTER", "SLOTS"))


class Shards(Topology):
    _nodes: tuple[Address, ...] = ()
    _informant: Address | None = None
    _turn = 0

    @cached_property
    def _owners(self) -> list[Address | None]:
        return [None] * REDIS_CLUSTER_HASH_SLOTS

    def slot(self, key: str) -> int:
        return key_slot(key.encode())

    def primary(self, slot: int) -> Address | None:
        return self._owners[slot]

    def moved(self, slot: int, address: Address) -> None:
        self._informant = address  # The others may not have heard yet.
        if self._owners[slot] != address:
            self._owners[slot] = address
            self._on_change(set())
            self.poll()

    def poll(self) -> None:
        if self._informant:
            self._ask(self._informant)
        elif self._nodes:
            self._turn += 1
            candidates = self._nodes + self._location.addresses
            self._ask(candidates[self._turn % len(candidates)])
        else:
            for address in self._location.addresses:
                self._ask(address)

    def _ask(self, address: Address) -> None:
        link = self._informants.get(address)
        if not link.busy:
            link.gather(_QUESTIONS, partial(self._on_answers, address))

    def _on_answers(self, address: Address, replies: list[Any]) -> None:
        if self._informant not in (None, address):
            return
        self._informant = None
        try:
            is_whole = parse_info(replies[0])["cluster_state"] == "ok"
            ranges = [_read_range(address, *row) for row in replies[1]]
        except MISSHAPEN:
            self.failure = known_failure(replies) or StoreUnfit(
                f"the store at {address} is no Redis Cluster: use a redis:// URL"
            )
            return
        if not is_whole:
            self.failure = reply_error(address, "CLUSTERDOWN")
            return
        self._informant = address
        self._nodes = tuple({node: None for _, shard in ranges for node in shard})
        for slots, shard in ranges:
            self._owners[slots.start : slots.stop] = [shard[0]] * len(slots)
        self._update({shard[0]: len(shard) - 1 for _, shard in ranges})


def _read_range(
    asked: Address, first: int, last: int, primary: list[Any], *replicas: list[Any]
) -> tuple[range, list[Address]]:
    """A row of CLUSTER SLOTS. No host means the one that was asked."""
    nodes = (primary, *replicas)
    shard = [Address(host.decode() if host else asked.host, int(port)) for host, port, *_ in nodes]
    return range(REDIS_CLUSTER_HASH_SLOTS)[first : last + 1], shard
