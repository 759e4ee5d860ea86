"""Several gateways: sharing by SLS, priorities, route states and failover."""

import pytest

from tcap_cluster._gateways.events import GatewayEvent
from tcap_instance.m3ua.messages import Kind
from tcap_instance.m3ua.routes import DestinationStatus
from tests.cluster.gateways.rig import FakeGateway, Node, in_trio
from tests.instance.m3ua.samples import message, msu
from tests.support import until

AVAILABLE, RESTRICTED, UNAVAILABLE, CONGESTED, SCCP_UNAVAILABLE = DestinationStatus


async def pair(nursery, east=None, west=None):
    gateways = await FakeGateway.start(nursery), await FakeGateway.start(nursery)
    options = gateways[0].options(**east or {}), gateways[1].options(**west or {})
    return await Node.start(nursery, *options), *gateways


async def spread(node, *gateways, destination=5):
    """How many of 16 messages, one for each SLS, reach each gateway."""
    for gateway in gateways:
        gateway.msus.clear()
    node.send([msu(destination=destination, sls=sls) for sls in range(16)])
    await until(lambda: sum(len(gateway.msus) for gateway in gateways) == 16)
    return [len(gateway.msus) for gateway in gateways]


async def tell(node, gateway, kind, word=5, **parameters):
    octets = message(kind, affected_point_code=word, **parameters)
    node.management.clear()
    await gateway.write(octets)
    await until(lambda: (False, octets) in node.management)


@in_trio
async def test_each_sls_keeps_to_one_gateway_in_order_whichever_connected_last(nursery):
    node, east, west = await pair(nursery, {"name": "east"}, {"name": "west"})
    east.hang_up()
    await until(lambda: node.pool.status()[0].connects == 2)
    await node.reach("active", "active")
    msus = [msu(bytes([number]), sls=number % 16) for number in range(64)]
    node.send(msus[:23])
    node.send(msus[23:])
    await until(lambda: len(east.msus + west.msus) == 64)
    assert (east.msus, west.msus) == (msus[0::2], msus[1::2])


@in_trio
async def test_a_gateway_that_has_never_come_up_gets_no_share(nursery):
    east, west = await FakeGateway.start(nursery), await FakeGateway.start(nursery)
    north = await FakeGateway.start(nursery, listening=False)
    west.answers = False
    node = await Node.start(nursery, east.options(), west.options(), north.options(), wait=False)
    await node.reach("active", "connected", "down")
    assert await spread(node, east, west) == [16, 0]


@in_trio
async def test_a_lower_priority_is_used_only_while_the_higher_is_away(nursery):
    node, east, west = await pair(nursery, {"ack_timeout_ms": 50}, {"priority": 1})
    assert await spread(node, east, west) == [16, 0]
    east.answers = False
    east.hang_up()
    await node.reach("connected", "active")
    assert await spread(node, east, west) == [0, 16]
    east.answers = True
    await node.reach("active", "active")
    assert await spread(node, east, west) == [16, 0]


@in_trio
async def test_destinations_and_priorities_reload(nursery):
    node, east, west = await pair(nursery, west={"destinations": (6,)})
    assert await spread(node, east, west) == [16, 0]
    assert await spread(node, east, west, destination=6) == [8, 8]
    node.pool.reconfigure([east.options(priority=3), west.options()])
    assert await spread(node, east, west) == [0, 16]


@in_trio
async def test_a_destination_is_unavailable_only_when_every_gateway_says_so(nursery):
    node, east, west = await pair(nursery)
    await tell(node, east, Kind.DUNA)
    assert await spread(node, east, west) == [0, 16]
    assert await spread(node, east, west, destination=6) == [8, 8]
    assert node.destinations == []

    await tell(node, west, Kind.DRST)
    assert await spread(node, east, west) == [0, 16]
    await tell(node, west, Kind.DUNA)
    node.send([msu(destination=5)])
    assert node.dropped() == {"no_route": 1}
    assert [each.unavailable for each in node.pool.status()] == [1, 1]

    await tell(node, west, Kind.DRST)
    await tell(node, east, Kind.DAVA)
    assert await spread(node, east, west) == [16, 0]
    states = [status for _, status, _ in node.destinations]
    assert states == [RESTRICTED, UNAVAILABLE, RESTRICTED, AVAILABLE]


@in_trio
async def test_losing_the_last_gateway_with_a_route_makes_it_unavailable(nursery):
    node, east, west = await pair(nursery)
    await tell(node, east, Kind.DUNA)
    west.answers = False
    west.hang_up()
    await until(lambda: node.destinations == [(5, UNAVAILABLE, 0)])


@in_trio
async def test_a_masked_range_is_announced_by_the_members_in_use(nursery):
    gateway = await FakeGateway.start(nursery)
    node = await Node.start(nursery, gateway.options())
    await tell(node, gateway, Kind.DUNA, 8 << 24 | 0x010200)
    node.send([msu(destination=0x010203)])
    assert node.destinations == []  # never from inside send
    await until(lambda: node.destinations == [(0x010203, UNAVAILABLE, 0)])
    await tell(node, gateway, Kind.DAVA, 8 << 24 | 0x010200)
    assert node.destinations[1:] == [(0x010203, AVAILABLE, 0)]


@in_trio
async def test_an_audit_brings_a_destination_back(nursery):
    gateway = await FakeGateway.start(nursery)
    node = await Node.start(nursery, gateway.options(audit_ms=20))
    await tell(node, gateway, Kind.DUNA)
    await until(lambda: node.destinations == [(5, UNAVAILABLE, 0), (5, AVAILABLE, 0)])


@pytest.mark.parametrize(
    ("kind", "parameters", "news"),
    [
        (Kind.SCON, {"congestion": 2}, (5, CONGESTED, 2)),
        (Kind.DUPU, {"user_cause": 1 << 16 | 3}, (5, SCCP_UNAVAILABLE, 1)),
    ],
)
@in_trio
async def test_happenings_are_passed_up_and_leave_the_route_open(nursery, kind, parameters, news):
    gateway = await FakeGateway.start(nursery)
    node = await Node.start(nursery, gateway.options())
    await tell(node, gateway, kind, **parameters)
    assert node.destinations == [news]
    assert await spread(node, gateway) == [16]


@in_trio
async def test_networks_do_not_share_gateways(nursery, monkeypatch):
    monkeypatch.setattr("tcap_cluster._gateways.router.HOLD_MS", 10)
    node, east, west = await pair(nursery, west={"network": "other"})
    assert await spread(node, east, west) == [16, 0]
    node.pool.send("unconnected", [msu()])
    await until(lambda: node.dropped() == {"no_gateway": 1})
    assert node.details(GatewayEvent.GATEWAY_OUTPUT_DROPPED) == ["1 for unconnected: no_gateway"]
