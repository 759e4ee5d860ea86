"""Pools on kernel SCTP, against each other and against osmo-stp."""

import socket
import struct

import pytest
import trio

from tcap_cluster._gateways.events import GatewayEvent
from tcap_cluster._gateways.options import GatewayOptions, SctpOptions
from tcap_instance.m3ua.events import M3uaEvent
from tcap_instance.m3ua.messages import Kind
from tcap_instance.m3ua.routes import DestinationStatus
from tests.cluster.gateways.rig import Node, in_trio
from tests.e2e.sctp.hosts import FAR, NEAR
from tests.instance.m3ua.samples import message, msu
from tests.support import until

pytestmark = pytest.mark.sctp

LEVEL = socket.IPPROTO_SCTP


def numbered(numbers, size=0, **label):
    return [msu(number.to_bytes(4) + bytes(size), sls=number % 16, **label) for number in numbers]


def by_sls(msus):
    return sorted(msus, key=lambda each: each[11])


async def joined(nursery, far, hosts=1, **changes):
    """A pool here, connected to one that listens on the far host."""
    common = {"address": f"sctp://{','.join(FAR[:hosts])}", "heartbeat_ms": 0, **changes}
    with far.entered():
        listener = await Node.start(nursery, GatewayOptions(listen=True, **common), wait=False)
    local_address = ",".join(NEAR[:hosts])
    node = await Node.start(nursery, GatewayOptions(local_address=local_address, **common))
    return node, listener


@pytest.mark.parametrize(
    ("family", "host"), [(socket.AF_INET, "127.0.0.1"), (socket.AF_INET6, "::1")]
)
@in_trio
async def test_streams_protocol_and_timers_are_as_set(nursery, far, family, host):
    with trio.socket.socket(family, socket.SOCK_STREAM, LEVEL) as listener:
        await listener.bind((host, 2905))
        listener.setsockopt(LEVEL, 11, b"\1")  # say which stream each message came on
        listener.listen()
        sctp = SctpOptions(streams=5, rto_min_ms=300, heartbeat_ms=1200, path_retransmissions=2)
        address = f"sctp://[{host}]" if ":" in host else f"sctp://{host}"
        options = GatewayOptions(address=address, sctp=sctp, heartbeat_ms=0, ack_timeout_ms=60_000)
        node = await Node.start(nursery, options, wait=False)
        peer, _ = await listener.accept()

    async def stream_of_next():
        _, [(_, _, info)], _, _ = await peer.recvmsg(1000, 100)
        assert info[8:12] == b"\0\0\0\3"
        return struct.unpack_from("=H", info)[0]

    with peer:
        for answer in Kind.ASPUP_ACK, Kind.ASPAC_ACK:
            assert await stream_of_next() == 0
            await peer.send(message(answer))
        node.send(numbered(range(8)))
        assert [await stream_of_next() for _ in range(8)] == [1, 2, 3, 4] * 2
        assert node.pool.status()[0].paths == {host: True}

        (association,) = node.pool._associations()
        ours = association.transport.socket
        assert struct.unpack("=4x3I", ours.getsockopt(LEVEL, 0, 16)) == (500, 1000, 300)
        assert struct.unpack_from("=132xIH", ours.getsockopt(LEVEL, 9, 152)) == (1200, 2)


@in_trio
async def test_a_burst_of_large_messages_arrives_whole_and_in_order(nursery, far):
    node, listener = await joined(nursery, far, stall_ms=600_000)
    msus = numbered(range(400), size=3900)
    node.send(msus)
    assert node.pool.backlog_octets() > 0
    await until(lambda: len(listener.msus) == len(msus))
    assert by_sls(listener.msus) == by_sls(msus)


@in_trio
async def test_quiet_waits_for_data_that_the_acknowledgement_has_passed(nursery, far):
    slow = SctpOptions(rto_min_ms=1500, rto_initial_ms=1500, rto_max_ms=1500)
    node, listener = await joined(nursery, far, sctp=slow, ack_timeout_ms=60_000)
    await until(lambda: next(node.pool._associations()).transport.is_delivered())
    with far.losing(0):
        listener.send([msu(b"lost once")])
    node.pool.set_active(False)
    await until(node.pool.is_quiet)
    assert node.msus == [msu(b"lost once")]


@in_trio
async def test_aspia_does_not_pass_data_that_is_being_resent(nursery, far):
    node, listener = await joined(nursery, far, ack_timeout_ms=60_000)
    with far.peer.losing(0):
        node.send([msu(b"lost once")])
    node.pool.set_active(False)
    await until(lambda: (False, message(Kind.ASPIA)) in listener.management)
    assert listener.msus == [msu(b"lost once")]


@in_trio
async def test_sctp_heartbeats_find_a_dead_host(nursery, far):
    quick = SctpOptions(heartbeat_ms=50, rto_min_ms=100, rto_initial_ms=100, rto_max_ms=100)
    node, _ = await joined(nursery, far, sctp=quick)
    with far.losing(0), far.peer.losing(0):
        await node.reach("down")
    await node.reach("active")


@in_trio
async def test_a_multihomed_association_survives_losing_its_primary_path(nursery, far, start_stp):
    with far.entered():
        stp = start_stp(hosts=FAR, peers=NEAR)
    node = await Node.start(nursery, stp.options("cluster.toml"))
    caller = await Node.start(nursery, stp.options("caller.toml"))
    sent = []

    async def converse():
        sent.extend(msus := numbered(range(len(sent), len(sent) + 32)))
        caller.send(msus)
        node.send([msu(each[12:], origin=2, destination=1, sls=each[11]) for each in msus])
        await until(lambda: len(node.msus) == len(caller.msus) == len(sent))

    await converse()
    await until(lambda: far.has_confirmed_paths() and far.peer.has_confirmed_paths())
    with far.losing(0), far.peer.losing(0):
        await converse()
        await until(lambda: node.pool.status()[0].paths == {FAR[0]: False, FAR[1]: True})
        await converse()
    await until(lambda: node.pool.status()[0].paths == {FAR[0]: True, FAR[1]: True})
    await converse()
    assert by_sls(node.msus) == by_sls(sent)
    assert node.details(GatewayEvent.GATEWAY_PATH_DOWN)[0].endswith(FAR[0])
    assert not node.details(GatewayEvent.GATEWAY_LOST) + caller.details(GatewayEvent.GATEWAY_LOST)


@in_trio
async def test_osmo_stp_says_when_a_destination_goes_and_comes(nursery, start_stp):
    stp = start_stp()
    node = await Node.start(nursery, stp.options("cluster.toml"))
    caller = await Node.start(nursery, stp.options("caller.toml", audit_ms=600_000))
    node.pool.set_active(False)
    await until(node.pool.is_quiet)
    await until(lambda: caller.destinations == [(2, DestinationStatus.UNAVAILABLE, 0)])
    node.pool.set_active(True)
    await until(lambda: caller.destinations[1:] == [(2, DestinationStatus.AVAILABLE, 0)])
    assert not [each for each in node.events + caller.events if isinstance(each[0], M3uaEvent)]


@in_trio
async def test_osmo_stp_answers_an_audit(nursery, start_stp):
    stp = start_stp()
    node = await Node.start(nursery, stp.options("cluster.toml", audit_ms=100))
    caller = await Node.start(nursery, stp.options("caller.toml"))
    caller.scope.cancel()
    await until(lambda: any(b"Response to DAUD" in octets for _, octets in node.management))


@in_trio
async def test_osmo_stp_refuses_a_wrong_routing_context_by_name(nursery, start_stp):
    options = start_stp().options("cluster.toml", routing_context=9)
    node = await Node.start(nursery, options, wait=False)
    await until(lambda: node.details(M3uaEvent.M3UA_ERROR_RECEIVED))
    assert node.details(M3uaEvent.M3UA_ERROR_RECEIVED)[0].endswith("INVALID_ROUTING_CONTEXT")
    assert not node.pool.is_active()
