import random
import time
from functools import partial

import pytest
import trio

from tcap_replication.client import StoreOptions, connect_sync, link
from tcap_replication.embedded import Server
from tcap_replication.store import Script, StoreError, StoreUnreachable
from tests.replication.client.harness import PUSH, connected, in_trio, listeners
from tests.support import until


@in_trio
async def test_requests_are_answered_in_order_and_in_few_bursts(server):
    async with connected(server.url) as client:
        replies = []
        for number in range(500):
            client.store.run(PUSH, ["list"], [number], replies.append, durable=True)
            client.store.call("list", ["LINDEX", "list", -1], replies.append)
        client.store.flush()
        assert not replies
        await until(lambda: len(replies) == 1000)
        assert replies[0::2] == list(range(1, 501))
        assert replies[1::2] == [b"%d" % number for number in range(500)]
        assert 0 < client.bursts < 100


@in_trio
async def test_flush_writes_without_the_event_loop(server):
    async with connected(server.url) as client:
        await client.push("list")
        client.store.run(PUSH, ["other"], ["now"], lambda _reply: None)
        client.store.flush()
        assert server.call("BLPOP", "other", 5) == [b"other", b"now"]


@in_trio
async def test_values_larger_than_the_socket_buffers_pass_both_ways(server):
    value = random.Random(1).randbytes(12_000_000)
    async with connected(server.url) as client:
        replies = []
        client.store.run(PUSH, ["list"], [value], replies.append)
        client.store.flush()
        assert await client.call("LRANGE", "list", 0, -1) == [value]
        assert replies == [1]


@in_trio
async def test_a_database_and_a_unix_socket(binary):
    with Server("unixsocket store.sock", binary=binary) as server:
        url = f"unix://{server.folder}/store.sock?db=3"
        async with connected(url) as client:
            assert await client.push("list") == 1
        assert list(server.info("keyspace")) == ["db3"]
        with connect_sync(url, StoreOptions()) as admin:
            assert admin.lrange("list", 0, -1) == [b"x"]


@in_trio
async def test_flushed_scripts_are_loaded_again_without_reordering(server):
    async with connected(server.url.replace("127.0.0.1", "localhost")) as client:
        await client.push("list", "a")
        server.call("SCRIPT", "FLUSH")
        replies = []
        client.store.run(PUSH, ["list"], ["b"], replies.append)
        assert await client.push("list", "c") == 3
        assert replies == [2]

        server.call("SCRIPT", "FLUSH")
        client.store.run(PUSH, ["list"], ["overtaken"], replies.append)
        assert await client.call("RPUSH", "list", "d") == 4
        assert "scripts flushed" in str(replies[1])
        assert await client.push("list", "e") == 5


@in_trio
async def test_errors_of_scripts_reach_their_callers(server):
    async with connected(server.url) as client:
        for source, words in [("return redis.error_reply('MINE 7')", "MINE 7"), ("(", "compiling")]:
            error = await client.reply(partial(client.store.run, Script(source), ["key"], []))
            assert type(error) is StoreError
            assert words in str(error)
        assert await client.push("list") == 1


@in_trio
async def test_a_restart_breaks_steadiness_and_everything_comes_back(server):
    async with connected(server.url) as client:
        assert client.store.steady_ms("list") == 0
        calls = await client.subscribe("channel")
        await until(lambda: client.store.steady_ms("list") > 0)
        server.kill()
        assert isinstance(await client.push("list"), StoreUnreachable)
        assert client.store.steady_ms("list") == 0

        restarted_at = trio.current_time()
        server.start()
        await until(lambda: len(calls) == 2 and client.store.steady_ms("list"))
        assert client.store.steady_ms("list") <= (trio.current_time() - restarted_at) * 1000
        assert listeners(server, "channel") == 1
        assert await client.push("list") == 1
        server.call("SPUBLISH", "channel", "")
        await until(lambda: len(calls) == 3)


@in_trio
async def test_a_silent_server_fails_each_request_once(server):
    async with connected(server.url, timeout_ms=200) as client:
        await client.push_until("list", int)
        server.freeze()
        replies = []
        client.store.call("list", ["LLEN", "list"], replies.append)
        assert "no answer in 200 ms" in str(await client.push("list"))
        server.thaw()
        await client.push_until("list", int)
        assert [type(reply) for reply in replies] == [StoreUnreachable]


@in_trio
async def test_a_pause_of_this_process_is_no_timeout():
    with Server() as server:
        async with connected(server.url, timeout_ms=400) as client:
            await client.push_until("list", int)
            server.freeze()
            replies = []
            client.store.call("other", ["LLEN", "other"], replies.append)
            client.store.flush()
            time.sleep(0.6)  # noqa: ASYNC251
            for _ in range(10):
                await trio.lowlevel.checkpoint()
            server.thaw()
            assert await until(lambda: replies) == [0]


@in_trio
async def test_a_blocked_read_holds_up_nothing_and_its_connection_is_given_back(
    server, monkeypatch
):
    monkeypatch.setattr(link, "IDLE_MS", 100)

    def blocking_clients():
        return server.call("CLIENT", "LIST").count(b"cmd=blpop")

    async with connected(server.url) as client:
        replies = []
        client.store.block("list", ["BLPOP", "list", 0], replies.append)
        await until(blocking_clients)
        await client.push_until("list", int)
        assert await until(lambda: replies) == [[b"list", b"x"]]
        await until(lambda: not blocking_clients())


@in_trio
async def test_the_queue_for_a_stalled_server_is_bounded(monkeypatch):
    monkeypatch.setattr(link, "MAX_UNSENT_BYTES", 1_000_000)
    with Server() as server:
        async with connected(server.url) as client:
            await client.push("list")
            server.freeze()
            replies = []
            for _ in range(100):
                client.store.run(PUSH, ["list"], [bytes(500_000)], replies.append)
                client.store.flush()
            assert not replies
            await until(lambda: len(replies) == 100)
            assert all("too far behind" in str(reply) for reply in replies)


def test_an_exception_from_a_callback_is_not_taken_for_a_lost_connection():
    def fault(_reply):
        raise ConnectionError("a bug")

    async def main(url):
        async with connected(url) as client:
            client.store.call("key", ["GET", "key"], fault)
            await trio.sleep_forever()

    with Server() as server, pytest.raises(ExceptionGroup) as raised:
        trio.run(main, server.url)
    assert raised.group_contains(ConnectionError, match="a bug")
