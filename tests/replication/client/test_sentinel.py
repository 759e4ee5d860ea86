import pytest

from tcap_replication.client import StoreOptions, connect_sync
from tcap_replication.client.location import Address
from tcap_replication.client.sentinel import View, decide, read_view
from tcap_replication.embedded import SentinelGroup
from tcap_replication.store import StoreUnconfirmed
from tests.replication.client.harness import connected, in_trio, listeners, meanwhile
from tests.support import until

A, B = Address("a", 1), Address("b", 1)


def view(identity, primary=A, epoch=0, replica_counts=True):
    """What one of three sentinels says of a pair of servers."""
    replicas = frozenset({A, B} - {primary})
    peers = (Address("s", 1), Address("s", 2))
    return View(identity, epoch, primary, replicas, replicas if replica_counts else set(), peers)


def bereft(identity, primary=A, epoch=0):
    return view(identity, primary, epoch, replica_counts=False)


@pytest.mark.parametrize(
    ("views", "before", "decision"),
    [
        pytest.param([view(1), view(2), view(3)], {}, (A, 1), id="all is well"),
        pytest.param([bereft(1), bereft(2)], {A: 1}, (A, 0), id="a majority gives the replica up"),
        pytest.param([bereft(1), bereft(2), view(3)], {A: 1}, (A, 1), id="one could promote it"),
        pytest.param([bereft(1)], {A: 1}, (A, 1), id="cut off with the old primary"),
        pytest.param([bereft(1)], {}, (A, 1), id="started on the cut-off side"),
        pytest.param([bereft(1), bereft(1)], {A: 1}, (A, 1), id="one sentinel by two names"),
        pytest.param([bereft(1)], {A: 0}, (A, 0), id="sentinels die after the replica"),
        pytest.param([view(1), view(2), bereft(3, B, 1)], {A: 1}, (B, 1), id="just promoted"),
        pytest.param([view(1), bereft(2, B, 1), bereft(3, B, 1)], {B: 1}, (B, 0), id="then alone"),
    ],
)
def test_who_is_primary_and_how_many_must_confirm(views, before, decision):
    assert decide(views, before) == decision


@pytest.mark.parametrize(
    ("follows", "flags", "link_down_ms", "counts"),
    [
        ("a", "slave", 0, True),
        ("a", "slave,disconnected", 10_000, True),
        ("a", "slave", 11_000, False),
        ("a", "slave", -1000, False),
        ("a", "s_down,slave", 0, False),
        ("?", "slave", 0, False),
    ],
)
def test_which_replicas_count(follows, flags, link_down_ms, counts):
    service = b"config-epoch 3 down-after-milliseconds 1000".split()
    row = f"ip b port 1 master-host {follows} flags {flags} master-link-down-time {link_down_ms}"
    seen = read_view([b"id", service, [b"a", b"1"], [row.encode().split(b" ")], []])
    assert seen.promotable == ({B} if counts else set())


@in_trio
async def test_a_frozen_primary_is_left_and_its_successor_goes_on_alone(binary):
    with SentinelGroup(binary=binary) as group:
        one_sentinel = f"redis+sentinel://127.0.0.1:{group.sentinels[0].port}/tcap"
        async with connected(one_sentinel, timeout_ms=1000) as client:
            await client.store.check()
            await client.subscribe("channel")
            confirmed = await client.push_until("list", int, durable=True)
            old = group.primary()
            old.freeze()
            await meanwhile(group.wait_for_new_primary, old)
            assert await client.push_until("list", int, durable=True) > confirmed
            new = group.primary()
            await until(lambda: listeners(new, "channel") == 1)
            with connect_sync(group.url, StoreOptions()) as admin:
                assert admin.llen("list") == new.call("LLEN", "list")

            old.kill()
            await meanwhile(group.rejoin, old)
            await client.push_until("list", int, durable=True)
            await until(lambda: client.store._topology.confirmations(("127.0.0.1", new.port)))
            old.kill()
            assert isinstance(await client.push("list", durable=True), StoreUnconfirmed)
            await client.push_until("list", int, durable=True)


@in_trio
async def test_a_primary_cut_off_with_one_sentinel_confirms_nothing():
    with SentinelGroup() as group:
        async with connected(group.url, timeout_ms=600) as client:
            await client.push_until("list", int, durable=True)
            primary, replica = group.servers
            witness, *others = group.sentinels
            for server in (*others, replica):
                server.kill()
            await until(
                lambda: b"s_down" in b"".join(witness.call("SENTINEL", "REPLICAS", "tcap")[0])
            )
            assert primary.info("replication")["connected_slaves"] == "0"
            for _ in range(4):  # Longer than the client takes to ask the sentinel again.
                assert isinstance(await client.push("list", durable=True), StoreUnconfirmed)
