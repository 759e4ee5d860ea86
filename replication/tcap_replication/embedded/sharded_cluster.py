"""A Redis Cluster of three shards."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import combinations
from pathlib import Path
from typing import Final

from redis.crc import REDIS_CLUSTER_HASH_SLOTS, key_slot

from tcap_replication.embedded.processes import free_port, wait_until
from tcap_replication.embedded.server import HOST, Deployment, Server

_SHARDS: Final = 3


class ShardedCluster(Deployment):
    """`replicas` is the number for each shard."""

    def __init__(
        self,
        replicas: int = 0,
        binary: str | None = None,
        node_timeout_ms: int = 1000,
        parent: Path | None = None,
    ) -> None:
        self._bus_ports = [free_port() for _ in range(_SHARDS * (1 + replicas))]
        config = (
            "cluster-enabled yes",
            f"cluster-node-timeout {node_timeout_ms}",
            "cluster-require-full-coverage no",
            "cluster-allow-replica-migration no",
        )
        self.servers = [
            Server(*config, f"cluster-port {port}", binary=binary, parent=parent)
            for port in self._bus_ports
        ]
        addresses = ",".join(f"{HOST}:{server.port}" for server in self.servers[:_SHARDS])
        self.url = f"redis+cluster://{addresses}"

    def _set_up(self, stack: ExitStack) -> None:
        for epoch, server in enumerate(self.servers, 1):
            stack.enter_context(server)
            server.call("CLUSTER", "SET-CONFIG-EPOCH", epoch)
        primaries = self.servers[:_SHARDS]
        for shard, server in enumerate(primaries):
            first, end = (REDIS_CLUSTER_HASH_SLOTS * n // _SHARDS for n in (shard, shard + 1))
            server.call("CLUSTER", "ADDSLOTSRANGE", first, end - 1)
        for one, other in combinations(range(len(self.servers)), 2):
            port, bus_port = self.servers[other].port, self._bus_ports[other]
            self.servers[one].call("CLUSTER", "MEET", HOST, port, bus_port)
        wait_until(lambda: self._all_list(_SHARDS), "the shards to meet")
        for index, server in enumerate(self.servers[_SHARDS:]):
            server.call("CLUSTER", "REPLICATE", primaries[index % _SHARDS].call("CLUSTER", "MYID"))
        wait_until(
            lambda: self._all_list(len(self.servers)) and self._is_up(), "the cluster to form"
        )

    def _running(self) -> list[Server]:
        return [server for server in self.servers if server.running]

    def _all_list(self, count: int) -> bool:
        """Whether every server knows of so many that serve slots or are ready to."""
        return all(
            len({node[1] for row in server.call("CLUSTER", "SLOTS") for node in row[2:]}) == count
            for server in self.servers
        )

    def _is_up(self) -> bool:
        return all(b"cluster_state:ok" in each.call("CLUSTER", "INFO") for each in self._running())

    def primary(self, key: str) -> Server:
        """The server that has the slot of `key`, once all running servers agree."""
        return wait_until(lambda: self._agreed_primary(key), f"agreement on the slot of {key}")

    def _agreed_primary(self, key: str) -> Server | None:
        slot = key_slot(key.encode())
        ports = {
            primary[1]
            for server in self._running()
            for first, last, primary, *_ in server.call("CLUSTER", "SLOTS")
            if first <= slot <= last
        }
        return next((server for server in self.servers if ports == {server.port}), None)

    def move_slot(self, key: str) -> None:
        """Move the slot of `key` to another shard, as resharding does."""
        with self.moving_slot(key):
            pass

    @contextmanager
    def moving_slot(self, key: str) -> Iterator[None]:
        """Move the slot, pausing for the block when `key` alone has gone over."""
        slot = key_slot(key.encode())
        source = self.primary(key)
        others = [
            server
            for server in self._running()
            if server is not source and server.info("replication")["role"] == "master"
        ]
        target = others[0]
        target_id = target.call("CLUSTER", "MYID")
        target.call("CLUSTER", "SETSLOT", slot, "IMPORTING", source.call("CLUSTER", "MYID"))
        source.call("CLUSTER", "SETSLOT", slot, "MIGRATING", target_id)
        migrate = ("MIGRATE", HOST, target.port, "", 0, 10_000, "KEYS")
        source.call(*migrate, key)
        try:
            yield
        finally:
            while keys := source.call("CLUSTER", "GETKEYSINSLOT", slot, 100):
                source.call(*migrate, *keys)
            target.call("CLUSTER", "SETSLOT", slot, "NODE", target_id)
            # Were the others told directly, a move could follow before they knew the target's new
            # epoch. Its old claim would then outrank that move, and the servers disagree for good.
            wait_until(lambda: self._agreed_primary(key) is target, "news of a slot's move")
            source.call("CLUSTER", "SETSLOT", slot, "NODE", target_id)

    def fail_over(self, key: str) -> Server:
        """Kill the primary of `key`, wait for its successor, and return the dead server."""
        old = self.primary(key)
        old.kill()
        wait_until(
            lambda: self._agreed_primary(key) not in (None, old) and self._is_up(),
            "a shard failover",
            60,
        )
        return old
