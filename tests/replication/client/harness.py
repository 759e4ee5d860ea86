"""A `RedisStore` that tests can await, and the servers that they run it against."""

import functools
import shutil
import subprocess
from contextlib import asynccontextmanager

import pytest
import trio

from tcap_replication.client import RedisStore, StoreOptions
from tcap_replication.store import Script, StoreError
from tests.support import PATIENCE_S, needed, until

needs_redis = pytest.mark.skipif(
    not shutil.which("redis-server"), reason="redis-server is not installed"
)
BINARIES = [
    pytest.param(None, id="valkey"),
    pytest.param("redis-server", id="redis", marks=needs_redis),
]
PUSH = Script("return redis.call('RPUSH', KEYS[1], ARGV[1])")


def in_trio(test):
    @functools.wraps(test)
    def run(*arguments, **fixtures):
        trio.run(functools.partial(test, *arguments, **fixtures))

    return run


async def meanwhile(function, *arguments):
    """Call something that blocks, while the store goes on."""
    return await trio.to_thread.run_sync(function, *arguments)


class Client:
    def __init__(self, url, timeout_ms, options):
        self.bursts = 0
        self.store = RedisStore(url, options, timeout_ms, self._on_idle)

    def _on_idle(self):
        self.bursts += 1

    async def reply(self, queue):
        """The reply or error for the request that `queue(on_reply)` makes."""
        answer, answers = trio.open_memory_channel(1)
        queue(answer.send_nowait)
        self.store.flush()
        return await answers.receive()

    async def call(self, name, key, *rest):
        return await self.reply(functools.partial(self.store.call, key, [name, key, *rest]))

    async def push(self, key, value="x", durable=False):
        return await self.reply(
            functools.partial(self.store.run, PUSH, [key], [value], durable=durable)
        )

    async def push_until(self, key, outcome, durable=False):
        """Push until the reply is of the type `outcome`, and return that reply."""
        with trio.fail_after(PATIENCE_S):
            while not isinstance(reply := await self.push(key, durable=durable), outcome):  # noqa: ASYNC110
                await trio.sleep(0.01)
        return reply

    async def subscribe(self, channel):
        """Returns a list that grows by one with each call of `on_message`."""
        calls = []
        self.store.subscribe([channel], lambda: calls.append(None))
        await until(lambda: calls)
        return calls


@asynccontextmanager
async def connected(url, timeout_ms=10_000, **options):
    client = Client(url, timeout_ms, StoreOptions(**options))
    async with trio.open_nursery() as nursery:
        nursery.start_soon(client.store.serve)
        yield client
        nursery.cancel_scope.cancel()


def complaint(url, timeout_ms=10_000, **options):
    """The error that `check` raises."""
    with pytest.raises(StoreError) as raised:
        trio.run(Client(url, timeout_ms, StoreOptions(**options)).store.check)
    return raised.value


def listeners(server, channel):
    return server.call("PUBSUB", "SHARDNUMSUB", channel)[1]


def certificate(folder, name="store"):
    """Paths of a new self-signed certificate for 127.0.0.1, and of its key."""
    needed("openssl")
    public, private = str(folder / f"{name}.crt"), str(folder / f"{name}.key")
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    subject = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(
        [*request.split(), *subject, "-out", public, "-keyout", private],
        check=True,
        capture_output=True,
    )
    return public, private


def tls_config(port, public, private):
    """Lines that make Redis serve TLS on `port`, to clients with the same certificate."""
    return (
        f"tls-port {port}",
        f"tls-cert-file {public}",
        f"tls-key-file {private}",
        f"tls-ca-cert-file {public}",
    )
