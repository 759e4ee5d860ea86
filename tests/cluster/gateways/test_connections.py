"""Connecting, reconnecting, and going active and inactive, over TCP."""

import errno
import socket

import pytest
import trio

from tcap_cluster._errors import OperatorError
from tcap_cluster._gateways.association import now_ms
from tcap_cluster._gateways.events import GatewayEvent
from tcap_cluster._gateways.options import GatewayOptions, NodeOverrides
from tcap_cluster._gateways.sockets import check_gateway
from tcap_instance.m3ua.messages import Kind, Tag
from tcap_replication.embedded import free_port
from tests.cluster.gateways.rig import FakeGateway, Node, in_trio
from tests.instance.m3ua.samples import message, msu
from tests.support import until


def kinds(gateway):
    return [each.kind for each in gateway.heard]


@in_trio
async def test_data_flows_both_ways_and_one_read_is_one_call(nursery):
    gateway = await FakeGateway.start(nursery)
    node = await Node.start(nursery, gateway.options(network="north"))
    msus = [msu(bytes(size)) for size in range(1, 9)]
    await gateway.write(gateway.end.writer.frame_all(msus))
    node.pool.send("north", msus)
    assert node.pool.backlog_octets() == 0
    await until(lambda: gateway.msus == msus == node.msus)
    assert node.reads == [("north", 8)]
    (status,) = node.pool.status()
    assert (status.connects, status.received, status.sent) == (1, 8, 8)
    assert node.management[1] == (False, message(Kind.ASPUP_ACK))
    assert not node.events


@in_trio
async def test_a_standby_is_up_and_goes_active_with_one_request(nursery):
    gateway = await FakeGateway.start(nursery)
    node = await Node.start(nursery, gateway.options(), active=False)
    assert node.pool.is_quiet() and not node.pool.is_active()
    node.pool.set_active(True)
    node.send([msu()])  # a new owner answers before the gateway has
    await until(lambda: gateway.msus == [msu()])
    assert kinds(gateway) == [Kind.ASPUP, Kind.ASPAC]
    node.scope.cancel()
    await until(lambda: kinds(gateway)[-1] == Kind.ASPDN)


@in_trio
async def test_going_inactive_loses_nothing_either_way(nursery, monkeypatch):
    monkeypatch.setattr("tcap_instance.m3ua.endpoint.DRAIN_MS", 600_000)
    gateway = await FakeGateway.start(nursery)
    node = await Node.start(nursery, gateway.options(ack_timeout_ms=60_000))
    gateway.answers = False
    node.send([msu(b"last")])
    node.pool.set_active(False)
    await until(lambda: Kind.ASPIA in kinds(gateway))
    assert gateway.msus == [msu(b"last")]
    assert not node.pool.is_active() and not node.pool.is_quiet()

    await gateway.write(gateway.end.writer.frame(msu(b"before the ACK")))
    await gateway.answer()
    await until(lambda: Kind.BEAT in kinds(gateway))
    assert not node.pool.is_quiet()

    await gateway.write(gateway.end.writer.frame(msu(b"behind the ACK")))
    await gateway.answer()
    await until(node.pool.is_quiet)
    assert node.msus == [msu(b"before the ACK"), msu(b"behind the ACK")]


@in_trio
async def test_a_gateway_that_ignores_aspia_is_heard_to_the_end(nursery, monkeypatch):
    gateway = await FakeGateway.start(nursery)
    node = await Node.start(nursery, gateway.options(ack_timeout_ms=60_000))
    gateway.answers, gateway.last_words = False, gateway.end.writer.frame(msu(b"late"))
    node.pool.set_active(False)
    later_ms = now_ms() + 60_000  # the clock stops there, short of the second timeout
    monkeypatch.setattr("tcap_cluster._gateways.association.now_ms", lambda: later_ms)
    await until(node.pool.is_quiet)
    assert node.msus == [msu(b"late")]


@in_trio
async def test_a_connection_that_drops_in_mid_message_leaves_nothing_behind(nursery):
    gateway = await FakeGateway.start(nursery)
    node = await Node.start(nursery, gateway.options())
    await gateway.write(gateway.end.writer.frame_all([msu(b"whole"), msu(b"torn")])[:-9])
    gateway.hang_up()
    await until(lambda: len(gateway.peers) == 2 and node.pool.is_active())
    await gateway.write(gateway.end.writer.frame(msu(b"next")))
    await until(lambda: node.msus == [msu(b"whole"), msu(b"next")])
    assert node.details(GatewayEvent.GATEWAY_LOST)[0].endswith("closed by the peer")


@in_trio
async def test_a_peer_that_is_not_m3ua_is_dropped_by_name(nursery):
    gateway = await FakeGateway.start(nursery)
    node = await Node.start(nursery, gateway.options(name="east"))
    await gateway.write(b"HTTP/1.1 400 Bad Request\r\n\r\n")
    await until(lambda: len(gateway.peers) == 2 and node.pool.is_active())
    (reason,) = node.details(GatewayEvent.GATEWAY_LOST)
    assert reason.startswith("gateway east: the peer is not speaking M3UA")


@in_trio
async def test_heartbeats_find_a_dead_peer(nursery):
    gateway = await FakeGateway.start(nursery)
    node = await Node.start(nursery, gateway.options(heartbeat_ms=50))
    await until(lambda: kinds(gateway).count(Kind.BEAT) > 3)
    assert len(gateway.peers) == 1
    gateway.answers = False
    await until(lambda: node.details(GatewayEvent.GATEWAY_LOST))
    assert "no answer to 2 heartbeats" in node.details(GatewayEvent.GATEWAY_LOST)[0]


@in_trio
async def test_a_gateway_that_starts_late_is_found(nursery):
    gateway = await FakeGateway.start(nursery, listening=False)
    node = await Node.start(nursery, gateway.options(), wait=False)
    await until(lambda: len(node.details(GatewayEvent.GATEWAY_UNREACHABLE)) >= 2)
    assert node.pool.is_quiet() and node.pool.status()[0].state == "down"
    gateway.listen()
    await node.reach("active")


@in_trio
async def test_each_node_has_its_own_port_and_identifier(nursery):
    gateway = await FakeGateway.start(nursery)
    port = free_port()
    nodes = {"b": NodeOverrides(local_address=f"127.0.0.1:{port}", asp_identifier=7)}
    await Node.start(nursery, gateway.options(asp_identifier=1, nodes=nodes), name="b")
    assert gateway.peers == [("127.0.0.1", port)]
    assert gateway.heard[0].word(Tag.ASP_IDENTIFIER) == 7
    assert gateway.heard[0].parameters[Tag.INFO_STRING] == b"b"


@in_trio
async def test_a_flood_leaves_other_tasks_their_turns(nursery):
    gateway = await FakeGateway.start(nursery)
    node = await Node.start(nursery, gateway.options())
    nursery.start_soon(gateway.write, gateway.end.writer.frame_all([msu(bytes(100))] * 20_000))
    while len(node.msus) < 20_000:
        before = len(node.msus)
        await trio.lowlevel.checkpoint()
        assert len(node.msus) - before < 1100  # two reads: trio varies the order within a turn


@in_trio
async def test_a_taken_port_is_one_clear_line(nursery):
    gateway = await FakeGateway.start(nursery)
    address = gateway.options().address
    with pytest.raises(OperatorError, match=f"cannot listen at {address}: Address already in use"):
        await Node(gateway.options(listen=True)).pool.run()
    with pytest.raises(OperatorError, match=r"cannot connect from 127\.0\.0\.1:\d+: Address alr"):
        await Node(gateway.options(local_address=address.removeprefix("tcp://"))).pool.run()


@in_trio
async def test_a_kernel_without_sctp_says_what_to_do(nursery, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.EPROTONOSUPPORT, "Protocol not supported")

    options = GatewayOptions(address=f"sctp://127.0.0.1:{free_port()}")
    monkeypatch.setattr(socket, "socket", refuse)
    with pytest.raises(OperatorError, match=r"no SCTP: run `modprobe sctp`.* or use a tcp://"):
        await Node(options).pool.run()


@in_trio
async def test_the_check_connects_and_says_nothing(nursery):
    gateway = await FakeGateway.start(nursery, listening=False)
    with pytest.raises(OperatorError, match="cannot connect: Connection refused"):
        await check_gateway(gateway.options(), "a")
    gateway.listen()
    await check_gateway(gateway.options(), "a")
    await until(lambda: gateway.peers)
    assert not gateway.heard
