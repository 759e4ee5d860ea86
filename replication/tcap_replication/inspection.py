"""A cluster's keys as a command sees them: one blocking request after another."""

from typing import Any, Final

from tcap_replication.entry import FORMAT
from tcap_replication.inbox import BATCHES_MAX, encode_batch
from tcap_replication.keys import ClusterKeys
from tcap_replication.replica import Replica
from tcap_replication.scripts import APPEND, PRESENCE
from tcap_replication.store import StoreError
from tcap_replication.survey import (
    LEASE_FIELDS,
    Survey,
    parse_heartbeats,
    parse_lease,
    parse_meta,
    ranges_in,
)

READ_ENTRIES: Final = 256
READ_ATTEMPTS: Final = 5

_TIME: Final = "#!lua flags=no-writes\nreturn redis.call('TIME')"


class Inspector:
    def __init__(self, client: Any, keys: ClusterKeys) -> None:
        """`client` is redis-py's, for one server or a cluster."""
        self._client = client
        self._keys = keys

    def survey(self) -> tuple[Survey, frozenset[int]]:
        """The survey, and the boot IDs of the nodes in it that are not subscribed."""
        client, keys = self._client, self._keys
        seconds, microseconds = client.eval(_TIME, 1, keys.nodes)
        heartbeats = parse_heartbeats(client.hgetall(keys.nodes))
        meta = parse_meta(client.hgetall(keys.meta))
        leases = {
            instance: parse_lease(client.hmget(keys.of_range(instance).owner, LEASE_FIELDS))
            for instance in ranges_in(meta)
        }
        boots = [heartbeat.boot for heartbeat in heartbeats]
        counts = client.eval(PRESENCE.source, 1, keys.nodes, *map(keys.presence, boots))[1::2]
        gone = frozenset(boot for boot, count in zip(boots, counts, strict=True) if count == 0)
        store_ms = int(seconds) * 1000 + int(microseconds) // 1000
        return Survey(store_ms, heartbeats, meta, leases), gone

    def set_meta(self, field: str, value: bytes | None) -> None:
        """Set or delete a field, and make the nodes look."""
        if value is None:
            self._client.hdel(self._keys.meta, field)
        else:
            self._client.hset(self._keys.meta, field, value)
        self._client.execute_command("SPUBLISH", self._keys.news, "")

    def replica(self, instance: int) -> Replica:
        """Read a range's whole log."""
        log = self._keys.of_range(instance).log
        for _ in range(READ_ATTEMPTS):
            replica = Replica()
            while replica.apply(entries := self._entries(log, replica.next_id())):
                if len(entries) < READ_ENTRIES:
                    replica.merge_shelved()
                    return replica
        raise StoreError(f"{log} is trimmed faster than it can be read from here")

    def append(self, instance: int, sender: int, items: list[object]) -> None:
        """Put one batch in a range's inbox. `sender` must never be used again."""
        inbox, batch = self._keys.of_range(instance).inbox, encode_batch(sender, 1, items)
        if not self._client.eval(APPEND.source, 1, inbox, BATCHES_MAX, FORMAT, batch):
            raise StoreError(f"{inbox} is full")

    def _entries(self, log: str, start: str) -> list[Any]:
        entries = self._client.xrange(log, start, "+", READ_ENTRIES)
        return [(identifier, next(iter(fields.items()))) for identifier, fields in entries]
