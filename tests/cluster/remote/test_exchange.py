"""The group's scripts, on a real server."""

import functools
import itertools
from contextlib import asynccontextmanager

import pytest
import redis
import trio
from msgspec.structs import replace

from tcap_cluster._remote import exchange as module
from tcap_cluster._remote.exchange import Claim, Exchange, Holding, Placement
from tcap_cluster._remote.messages import Refusal, RefusalCode
from tcap_cluster._remote.options import GroupOptions
from tcap_replication.client import RedisStore, StoreOptions
from tcap_replication.embedded import Server
from tests.cluster.remote.worker import Worker

EXPIRED = Refusal(RefusalCode.EXPIRED, "too late")


@pytest.fixture(scope="module")
def server():
    with Server() as server:
        yield server


class Group:
    """One node's exchange, and the workers a, b and c."""

    def __init__(self, client, store):
        self.redis = client
        self.store = store
        self.node = self.another_node()
        self.a, self.b, self.c = self.workers = [Worker(client, "c", "g", name) for name in "abc"]
        self._dialogues = (f"{number:08x}" for number in itertools.count())

    def another_node(self):
        return Exchange("c", "g", GroupOptions(), self.store, lambda event, detail: None)

    def configure(self, **options):
        self.node.options = replace(self.node.options, **options)

    async def deliver(self, dialogue, key="k", *, opening=False, node=None, orphaned=False):
        holding = Holding(dialogue, "incoming", opening)
        return await (node or self.node).deliver(
            holding, key, b'{"id":"%b"}' % key.encode(), orphaned
        )

    async def begin(self, count=1):
        """Who got each new dialogue, or why nobody did."""
        results = []
        for dialogue in itertools.islice(self._dialogues, count):
            placement = await self.deliver(dialogue, opening=True)
            results += [each.name for each in self.workers if each.poll()] or [placement]
            await self.node.finish(dialogue, "k", ended=False)
        return results

    async def request(self, id="r"):
        self.a.request(id=id)
        while not (entries := await self.node.read_requests()):
            pass  # the first read makes the consumer group
        return entries[0]


def on_a_group(test):
    @asynccontextmanager
    async def connected(url):
        store = RedisStore(url, StoreOptions(), 30_000, lambda: None)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(store.serve)
            yield store
            nursery.cancel_scope.cancel()

    async def run(server, arguments):
        with redis.Redis.from_url(server.url) as client:
            client.flushall()
            async with connected(server.url) as store:
                await test(Group(client, store), **arguments)

    @functools.wraps(test)
    def wrapper(group, **arguments):
        trio.run(run, group, arguments)

    return wrapper


@pytest.fixture
def group(server):
    """`on_a_group` turns it into a `Group`, once trio runs."""
    return server


@on_a_group
async def test_cyclic_sharing_passes_over_the_dead(group):
    assert await group.begin(4) == list("abca")
    group.b.die()
    assert await group.begin(3) == list("cac")


@on_a_group
async def test_least_loaded_sharing_counts_open_dialogues(group):
    group.configure(sharing="least-loaded")
    assert await group.begin(6) == list("abcabc")
    for dialogue in ("00000001", "00000004"):
        await group.node.finish(dialogue, "k", ended=True)
    assert await group.begin(3) == list("bba")


@on_a_group
async def test_sequential_sharing_fills_one_worker_after_another(group):
    group.configure(sharing="sequential", max_worker_dialogues=2)
    assert await group.begin(7) == [*"aabbcc", Placement.FULL]
    await group.node.finish("00000002", "k", ended=True)
    assert await group.begin() == ["b"]


@on_a_group
async def test_limits_keep_out_new_dialogues_only(group):
    group.configure(max_incoming_dialogues=3, max_worker_dialogues=1)
    assert await group.begin(4) == [*"abc", Placement.FULL]
    group.a.die()
    assert await group.deliver("00000000") is Placement.MOVED
    assert group.b.poll() == {"id": "k", "moved": True}


@on_a_group
async def test_with_no_worker_a_new_dialogue_is_refused_and_an_old_one_waits(group):
    await group.begin()
    for worker in group.workers:
        worker.die()
    assert await group.begin() == [Placement.NO_WORKER]
    assert await group.deliver("00000000") is Placement.WAITING
    group.c.join()
    assert await group.deliver("00000000") is Placement.MOVED


@on_a_group
async def test_an_indication_lies_in_one_stream_once(group):
    def waiting():
        return [group.redis.xlen(each.key(f"indications:{each.name}")) for each in group.workers]

    for _ in range(3):
        await group.deliver("d", opening=True)
    assert waiting() == [1, 0, 0]
    group.a.die()
    await group.deliver("d", opening=True)
    assert waiting() == [0, 1, 0]

    successor = group.another_node()
    await group.deliver("d", opening=True, node=successor)
    await group.node.finish("d", "k", ended=True)  # from a node that is yet to learn it is deposed
    assert waiting() == [0, 1, 0]
    await successor.finish("d", "k", ended=True)
    assert waiting() == [0, 0, 0]


@on_a_group
async def test_an_indication_is_placed_again_after_a_reply_may_have_been_lost(group):
    await group.deliver("d", opening=True)
    assert group.a.poll()
    async with trio.open_nursery() as nursery:

        async def read_until_cut_off():
            while not group.node._outages:
                await group.node.read_replies()
            nursery.cancel_scope.cancel()

        nursery.start_soon(read_until_cut_off)
        while True:
            await trio.sleep(0.01)
            group.redis.client_kill_filter(_type="normal", skipme=True)
    await group.deliver("d", opening=True)
    assert group.a.poll() == {"id": "k", "moved": False}


@on_a_group
async def test_a_sweep_offers_the_dialogues_of_the_dead_until_they_have_moved(group):
    async def sweep():
        group.redis.delete(group.a.key("v1:swept"))
        return await group.node.sweep(60_000, 0)

    await group.begin(4)
    assert await sweep() == []
    group.a.die()
    assert await sweep() == ["00000000", "00000003"]
    assert await group.another_node().sweep(60_000, 0) == []  # one sweep in an interval
    assert await group.deliver("00000001", orphaned=True) is Placement.NOT_NEEDED
    assert await group.deliver("00000000", orphaned=True) is Placement.MOVED
    assert await sweep() == ["00000003"]
    await group.deliver("00000003")
    assert await sweep() == []
    assert group.redis.smembers(group.a.key("workers")) == {b"b", b"c"}


@on_a_group
async def test_a_dialogue_that_vanished_stops_counting(group, monkeypatch):
    group.configure(max_incoming_dialogues=1)
    with monkeypatch.context() as patch:
        patch.setattr(module, "MARGIN_MS", -group.node.options.idle_timeout_ms)
        await group.node.take(Holding("d", "incoming", False), await group.request(), "input")
    assert await group.begin() == [Placement.FULL]
    await group.node.sweep(1, 0)
    assert await group.begin() == ["a"]


@on_a_group
async def test_one_input_takes_a_request_however_often_it_is_offered(group):
    request, holding = await group.request(), Holding("d", "outgoing", True)
    assert await group.node.reclaim_requests(0) == [request]
    assert await group.node.take(holding, request, "first") is Claim.TAKEN
    assert await group.node.take(replace(holding, dialogue="e"), request, "other") is Claim.GONE
    await group.node.refuse_request(request, EXPIRED, None)
    assert await group.node.reclaim_requests(0) == []

    for node in (group.node, group.another_node()):  # the second is the first one's successor
        assert await node.take(holding, request, "first") is Claim.TAKEN
        await node.settle("d", request, 1, ended=False)
    assert group.a.poll("outcomes")["revision"] == 1
    assert group.a.poll("outcomes") is None


@on_a_group
async def test_a_request_that_was_refused_stays_refused(group):
    holding = Holding("d", "outgoing", True)
    expired, failed = await group.request("expired"), await group.request("failed")
    await group.node.refuse_request(expired, EXPIRED, None)
    assert await group.node.take(holding, expired, "late") is Claim.GONE
    await group.node.take(holding, failed, "input")
    await group.node.settle("d", failed, EXPIRED, ended=True)
    assert await group.another_node().take(holding, failed, "input") is Claim.REFUSED


@on_a_group
async def test_a_request_that_is_sent_again_gets_its_first_outcome(group):
    holding, request = Holding("d", "outgoing", True), await group.request()
    await group.node.take(holding, request, "first")
    await group.node.settle("d", request, 1, ended=True)
    assert await group.node.take(holding, await group.request(), "second") is Claim.GONE
    await group.node.refuse_request(await group.request(), EXPIRED, None)
    outcomes = list(iter(lambda: group.a.poll("outcomes"), None))
    assert [(each["revision"], each["error"]) for each in outcomes] == [(1, None)] * 3


@on_a_group
async def test_whatever_outlasts_its_dialogue_is_bounded(group):
    group.configure(max_requests=2)
    for number in range(5):
        request, holding = await group.request(f"r{number}"), Holding("d", "outgoing", True)
        await group.node.take(holding, request, "input")
        await group.deliver("d")
        await group.node.finish("d", "k", ended=False)
        await group.node.settle("d", request, 1, ended=True)
    assert group.redis.xlen(group.a.key("outcomes:a")) == 2
    assert group.redis.xlen(group.a.key("requests")) == 0
    assert group.redis.xpending(group.a.key("requests"), "nodes")["pending"] == 0
    lasting = {key.decode() for key in group.redis.scan_iter() if group.redis.pttl(key) < 0}
    assert lasting == {group.a.key("requests"), group.a.key("workers")}
