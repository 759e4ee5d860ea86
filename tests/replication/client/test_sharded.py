from functools import partial

import pytest
import trio

from tcap_replication.client import StoreOptions, connect_sync
from tcap_replication.embedded import ShardedCluster
from tcap_replication.store import Script, StoreError, StoreUnconfirmed
from tests.replication.client.harness import (
    BINARIES,
    PUSH,
    connected,
    in_trio,
    listeners,
    meanwhile,
)
from tests.support import until

PUSH_BOTH = Script("redis.call('RPUSH', KEYS[2], 'x') return redis.call('RPUSH', KEYS[1], 'x')")


@pytest.fixture(scope="module", params=BINARIES)
def cluster(request):
    # A long timeout, so that a loaded machine causes no failover.
    with ShardedCluster(binary=request.param, node_timeout_ms=15_000) as running:
        yield running


@in_trio
async def test_keys_go_to_their_shards_without_redirection(cluster):
    keys = [f"{{range:{number}}}:log" for number in range(12)]
    for server in cluster.servers:
        server.call("CONFIG", "RESETSTAT")
    async with connected(f"redis+cluster://127.0.0.1:{cluster.servers[0].port}") as client:
        await client.store.check()
        assert [await client.push(key) for key in keys] == [1] * len(keys)
    assert {cluster.primary(key) for key in keys} == set(cluster.servers)
    assert not any("errorstat_MOVED" in server.info("errorstats") for server in cluster.servers)
    with connect_sync(cluster.url, StoreOptions()) as admin:
        assert [admin.llen(key) for key in keys] == [1] * len(keys)


@in_trio
async def test_a_busy_slot_moves_with_nothing_lost_repeated_or_reordered(cluster):
    key, replies, sent = "{busy}list", [], 0

    async def load():
        nonlocal sent
        while True:
            for _ in range(5):
                sent += 1
                client.store.run(PUSH, [key], [sent], replies.append)
            client.store.flush()
            await trio.sleep(0.001)

    async with connected(cluster.url) as client:
        await client.push(key, 0)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(load)
            for _ in range(4):
                await meanwhile(cluster.move_slot, key)
            nursery.cancel_scope.cancel()
        assert await client.call("LRANGE", key, 0, -1) == [b"%d" % n for n in range(sent + 1)]
        assert replies == list(range(2, sent + 2))


@in_trio
async def test_a_half_moved_slot(cluster):
    gone, stays = "{half}gone", "{half}stays"
    async with connected(cluster.url) as client:
        assert await client.reply(partial(client.store.run, PUSH_BOTH, [gone, stays], [])) == 1
        replies = []
        with cluster.moving_slot(gone):
            assert [await client.push(gone), await client.push(stays)] == [2, 2]

            client.store.run(PUSH, [gone], ["overtaken"], replies.append)
            assert await client.push(stays) == 3
            assert "is moving a slot" in str(replies.pop())

            client.store.run(PUSH_BOTH, [gone, stays], [], replies.append)
            client.store.flush()
            await until(lambda: client.store.steady_ms(gone) == 0)
            client.store.run(PUSH, [stays], ["behind"], replies.append)
        await until(lambda: len(replies) == 2)
        assert replies == [3, 5]


@in_trio
async def test_a_move_that_never_ends_fails_requests(cluster):
    keys = ["{stuck}gone", "{stuck}stays"]
    async with connected(cluster.url, timeout_ms=500) as client:
        for key in keys:
            await client.push_until(key, int)
        with cluster.moving_slot(keys[0]):
            error = await client.reply(partial(client.store.run, PUSH_BOTH, keys, []))
        assert isinstance(error, StoreError)
        await client.push_until(keys[0], int)


@in_trio
async def test_presence_steadiness_and_blocked_reads_follow_a_slot(cluster):
    key, channel = "{follow}list", "{follow}channel"
    async with connected(cluster.url) as client:
        for tag in "abc":  # One on each shard, so that only the move can explain a restart.
            await client.push(f"{{{tag}}}warm")
        await client.subscribe(channel)
        await until(lambda: client.store.steady_ms(key) > 100)
        replies = []
        client.store.block(key, ["BLPOP", key, 0], replies.append)
        await until(lambda: cluster.primary(key).info("clients")["blocked_clients"] == "1")

        moved_at = trio.current_time()
        cluster.move_slot(key)
        await until(lambda: listeners(cluster.primary(key), channel) == 1)
        assert await client.push(key) == 1
        assert client.store.steady_ms(key) <= (trio.current_time() - moved_at) * 1000
        assert await until(lambda: replies) == [[key.encode(), b"x"]]


@in_trio
async def test_a_shard_fails_over_and_another_loses_its_replica(binary):
    with ShardedCluster(replicas=1, binary=binary) as cluster:
        async with connected(cluster.url, timeout_ms=1000) as client:
            await client.subscribe("{a}channel")
            confirmed = await client.push_until("a", int, durable=True)
            await client.push_until("b", int, durable=True)

            cluster.servers[cluster.servers.index(cluster.primary("b")) + 3].kill()
            assert isinstance(await client.push("b", durable=True), StoreUnconfirmed)
            await meanwhile(cluster.fail_over, "a")

            assert await client.push_until("a", int, durable=True) > confirmed
            await client.push_until("b", int, durable=True)
            await until(lambda: listeners(cluster.primary("a"), "{a}channel") == 1)
