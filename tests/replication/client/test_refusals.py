"""A store that cannot be used says why, in one line."""

import socket
import threading

import pytest

from tcap_replication.client import StoreOptions, connect_sync, translated_errors
from tcap_replication.embedded import Server, free_port
from tcap_replication.store import (
    StoreDenied,
    StoreFull,
    StoreReadOnly,
    StoreUnfit,
    StoreUnreachable,
)
from tests.replication.client.harness import complaint, connected, in_trio


@pytest.mark.parametrize(
    ("config", "kind", "words"),
    [
        ("maxmemory-policy allkeys-lru", StoreUnfit, "may evict keys (maxmemory-policy is allkeys"),
        ("cluster-enabled yes\ncluster-port {port}", StoreUnfit, "use a redis+cluster:// URL"),
        ("replicaof 127.0.0.1 {port}", StoreReadOnly, "is a read-only replica"),
        ("requirepass secret", StoreDenied, "wants a password"),
    ],
)
def test_check_names_what_is_wrong_even_without_config(binary, config, kind, words):
    with Server(config.format(port=free_port()), 'rename-command CONFIG ""', binary=binary) as bad:
        error = complaint(bad.url)
    assert type(error) is kind
    assert str(error).startswith(f"the store at 127.0.0.1:{bad.port} ")
    assert words in str(error)


def test_nothing_listens():
    port = free_port()
    url = f"redis://127.0.0.1:{port}"
    assert str(complaint(url)) == f"cannot reach the store at 127.0.0.1:{port}: connection refused"
    with pytest.raises(StoreUnreachable, match="refused"), translated_errors(url):
        connect_sync(url, StoreOptions()).ping()


@pytest.mark.parametrize(
    ("scheme", "path", "words"),
    [("redis+cluster", "", "is no Redis Cluster"), ("redis+sentinel", "/x", "is not a sentinel")],
)
def test_a_url_of_the_wrong_kind(server, scheme, path, words):
    error = complaint(f"{scheme}://127.0.0.1:{server.port}{path}")
    assert isinstance(error, StoreUnfit)
    assert words in str(error)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (b"-ERR syntax error\r\n", "is not Redis 7 or later"),  # Redis 6, to INFO with sections.
        (b"$20\r\nredis_version:6.2.14\r\n", "is not Redis 7 or later"),
        (b"HTTP/1.1 400 Bad Request\r\n\r\n", "does not speak the Redis protocol"),
        (b"", "it closed the connection"),
    ],
)
def test_something_else_listens(answer, words):
    def answer_once():
        with listener.accept()[0] as peer:
            peer.recv(4096)
            peer.sendall(answer)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=answer_once, daemon=True).start()
        assert words in str(complaint(f"redis://127.0.0.1:{listener.getsockname()[1]}"))


@pytest.mark.parametrize(
    ("setting", "bad", "good", "kind"),
    [
        ("maxmemory", 1, 0, StoreFull),
        ("min-replicas-to-write", 1, 0, StoreReadOnly),
        ("maxmemory-policy", "volatile-lru", "noeviction", StoreUnfit),
    ],
)
@in_trio
async def test_a_store_that_turns_bad_is_refused_until_mended(server, setting, bad, good, kind):
    async with connected(server.url) as client:
        await client.push("list")
        server.call("CONFIG", "SET", setting, bad)
        await client.push_until("list", kind)
        length = server.call("LLEN", "list")
        assert isinstance(await client.push("list"), kind)
        server.call("CONFIG", "SET", setting, good)
        assert await client.push_until("list", int) == length + 1
