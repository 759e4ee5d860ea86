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
from tcap_replication.client.replies import parse_info, reply_error
from tcap_replication.client.topology import Topology
from tcap_replication.store import StoreError, StoreUnfit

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
        state, ranges = replies
        failure = next((reply for reply in replies if isinstance(reply, StoreError)), None)
        if type(failure) is StoreError and "cluster support disabled" in str(failure):
            failure = StoreUnfit(f"the store at {address} is no Redis Cluster: use a redis:// URL")
        elif failure is None and parse_info(state).get("cluster_state") != "ok":
            failure = reply_error(address, "CLUSTERDOWN")
        if failure:
            self.failure, self._informant = failure, None
            return
        self._informant = address
        promotable: dict[Address, int] = {}
        nodes: dict[Address, None] = {}
        for first, last, *rows in ranges:
            # No host means the host that was asked.
            shard = [Address(row[0].decode() if row[0] else address.host, row[1]) for row in rows]
            self._owners[first : last + 1] = [shard[0]] * (last + 1 - first)
            promotable[shard[0]] = len(shard) - 1
            nodes.update(dict.fromkeys(shard))
        self._nodes = tuple(nodes)
        self._update(promotable)
