"""Output that cannot be written at once: its order, its bounds, and its end."""

import itertools

import trio

from tcap_cluster._gateways import router
from tcap_cluster._gateways.events import GatewayEvent
from tcap_instance.m3ua.messages import Kind
from tests.cluster.gateways.rig import FakeGateway, Node, in_trio
from tests.instance.m3ua.samples import message, msu
from tests.support import until

BOUND = 1 << 16
_numbers = itertools.count()


def batch(count=50):
    """Distinct messages that sort in the order in which they were made, within one SLS."""
    numbers = itertools.islice(_numbers, count)
    return [msu(number.to_bytes(4) + bytes(997), sls=number % 2) for number in numbers]


def fill(node):
    """Send until the kernel takes no more, and return what was sent."""
    sent = []
    while node.pool.backlog_octets() < 20_000:
        sent += (msus := batch())
        node.send(msus)
    return sent


async def blocked(nursery, **changes):
    gateway = await FakeGateway.start(nursery)
    node = await Node.start(nursery, gateway.options(**changes))
    gateway.stop_reading()
    return node, gateway, fill(node)


@in_trio
async def test_a_slow_gateway_gets_everything_in_order(nursery):
    node, gateway, sent = await blocked(nursery)
    gateway.resume_reading()
    for _ in range(20):
        sent += (msus := batch())
        node.send(msus)
        await trio.lowlevel.checkpoint()
    await until(lambda: len(gateway.msus) == len(sent))
    assert gateway.msus == sent
    assert node.pool.backlog_octets() == 0
    assert node.pool.status()[0].sent == len(sent)


@in_trio
async def test_a_gateway_that_stops_reading_costs_bounded_memory_and_stalls_no_other(nursery):
    east, west = await FakeGateway.start(nursery), await FakeGateway.start(nursery)
    node = await Node.start(nursery, east.options(max_backlog_octets=BOUND), west.options())
    east.stop_reading()
    sent = []
    while len(sent) < 15_000:  # 15 MB, far more than the kernel holds for one connection
        sent += (msus := batch(500))
        node.send(msus)
        await until(lambda: node.pool.status()[1].backlog_octets == 0)
        assert node.pool.backlog_octets() < BOUND + 3000
    await until(lambda: west.msus[-500:] and set(west.msus[-500:]) == set(sent[-500:]))
    assert node.details(GatewayEvent.GATEWAY_BEHIND)

    east.resume_reading()
    await until(lambda: len(east.msus) + len(west.msus) == len(sent))
    assert sorted(east.msus + west.msus) == sorted(sent)
    node.send(msus := batch(2))
    await until(lambda: {east.msus[-1], west.msus[-1]} == set(msus))


@in_trio
async def test_with_no_other_gateway_the_excess_is_dropped_and_counted(nursery, monkeypatch):
    monkeypatch.setattr(router, "MAX_HELD_OCTETS", BOUND)
    monkeypatch.setattr(router, "HOLD_MS", 600_000)
    node, gateway, sent = await blocked(nursery, max_backlog_octets=BOUND)
    sent += (msus := batch(1000))
    node.send(msus)
    assert node.pool.backlog_octets() < 2 * BOUND + 4000
    kept = len(sent) - node.dropped()["overflow"]
    gateway.resume_reading()
    await until(lambda: len(gateway.msus) == kept)
    assert gateway.msus == sent[:kept]


@in_trio
async def test_a_stalled_association_is_reset(nursery):
    node, _, sent = await blocked(nursery, stall_ms=50)
    while not node.details(GatewayEvent.GATEWAY_LOST):
        sent += fill(node)  # the kernel may find a little more room at first
        await trio.sleep(0.01)
    assert "has read nothing for 50 ms" in node.details(GatewayEvent.GATEWAY_LOST)[0]
    assert node.dropped()["stalled"] > 0


@in_trio
async def test_the_backlog_of_a_lost_association_takes_another_gateway(nursery):
    east, west = await FakeGateway.start(nursery), await FakeGateway.start(nursery)
    node = await Node.start(nursery, east.options(), west.options(priority=1))
    east.stop_reading()
    sent = fill(node)
    east.hang_up()
    await until(lambda: west.msus[-1:] == sent[-1:])
    assert west.msus == sent[node.pool.status()[0].sent :]
    assert not node.dropped()


@in_trio
async def test_output_unwritten_at_going_inactive_is_never_sent(nursery):
    node, gateway, sent = await blocked(nursery, ack_timeout_ms=60_000)
    node.pool.set_active(False)
    written = len(sent) - node.dropped()["deactivated"]
    assert written < len(sent)
    node.pool.set_active(True)
    gateway.resume_reading()
    await node.reach("active")
    node.send([msu(b"fresh")])
    await until(lambda: gateway.msus[-1:] == [msu(b"fresh")])
    assert gateway.msus[:-1] == sent[:written]


@in_trio
async def test_output_waits_for_a_gateway_unless_the_node_goes_inactive(nursery, monkeypatch):
    monkeypatch.setattr(router, "HOLD_MS", 600_000)
    gateway = await FakeGateway.start(nursery, listening=False)
    node = await Node.start(nursery, gateway.options(), wait=False)
    node.send([msu(b"stale")])
    node.pool.set_active(False)
    node.pool.set_active(True)
    node.send([msu(b"first")])
    node.send([msu(b"second")])
    assert node.pool.backlog_octets() == len(msu(b"first") + msu(b"second"))
    gateway.listen()
    await until(lambda: gateway.msus == [msu(b"first"), msu(b"second")])
    assert node.dropped() == {"deactivated": 1}


@in_trio
async def test_a_peer_that_provokes_answers_and_reads_none_is_dropped(nursery):
    node, gateway, _ = await blocked(nursery)
    try:
        while not node.details(GatewayEvent.GATEWAY_LOST):
            await gateway.write(message(Kind.BEAT, heartbeat_data=bytes(16_000)))
    except trio.BrokenResourceError:
        await until(lambda: node.details(GatewayEvent.GATEWAY_LOST))
    assert "does not read them" in node.details(GatewayEvent.GATEWAY_LOST)[0]
