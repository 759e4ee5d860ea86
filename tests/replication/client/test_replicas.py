"""WAIT, where there is neither Sentinel nor a Redis Cluster."""

import pytest

from tcap_replication.embedded import Server
from tcap_replication.store import StoreUnconfirmed
from tests.replication.client.harness import PUSH, connected, in_trio


@pytest.fixture
def replica(server, binary):
    with Server(f"replicaof 127.0.0.1 {server.port}", binary=binary) as running:
        server.wait_for_replicas(1)
        yield running


@in_trio
async def test_only_durable_writes_wait_for_the_replica(server, replica):
    async with connected(server.url, timeout_ms=1000, replica_grace_ms=600_000) as client:
        assert await client.push_until("list", int, durable=True) == replica.call("LLEN", "list")
        replica.freeze()
        replies = []
        client.store.run(PUSH, ["other"], ["durable"], replies.append, durable=True)
        assert await client.push("other", "plain") == 2
        assert "only 0 of 1 replicas" in str(replies[0])

    async with connected(server.url, wait_for_replicas=False) as client:
        assert await client.push("other", durable=True) == 3

    async with connected(server.url, timeout_ms=1000, replica_grace_ms=300) as client:
        replica.kill()
        await client.push_until("list", int, durable=True)


@in_trio
async def test_a_primary_that_loses_sight_of_its_replica_is_not_believed_at_once(server, replica):
    async with connected(server.url, timeout_ms=600, replica_grace_ms=600_000) as client:
        await client.push_until("list", int, durable=True)
        replica.call("REPLICAOF", "NO", "ONE")
        for _ in range(4):  # Longer than the client takes to look at the primary again.
            assert isinstance(await client.push("list", durable=True), StoreUnconfirmed)


@in_trio
async def test_min_replicas_stops_a_lone_primary(server):
    async with connected(server.url, timeout_ms=600, min_replicas=1) as client:
        assert isinstance(await client.push("list", durable=True), StoreUnconfirmed)
