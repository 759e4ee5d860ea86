"""Listening as an IPSP, with other pools as the peers."""

from tcap_cluster._gateways import gateway
from tcap_cluster._gateways.events import GatewayEvent
from tcap_cluster._gateways.options import GatewayOptions
from tcap_instance.m3ua.events import M3uaEvent
from tcap_replication.embedded import free_port
from tests.cluster.gateways.rig import Node, in_trio
from tests.instance.m3ua.samples import msu
from tests.support import until


async def listening(nursery, active=True, **changes):
    """A listener, and a function that connects a peer to it."""
    address = f"tcp://127.0.0.1:{free_port()}"
    options = GatewayOptions(address=address, listen=True, **changes)
    node = await Node.start(nursery, options, active=active, wait=False)

    async def connect(wait=True, **changes):
        options = GatewayOptions(address=address, ack_timeout_ms=60_000, **changes)
        return await Node.start(nursery, options, wait=wait)

    return node, connect


@in_trio
async def test_each_peer_is_answered_on_its_own_association(nursery):
    node, connect = await listening(nursery)
    peers = {point_code: await connect() for point_code in (5, 6)}
    for point_code, peer in peers.items():
        peer.send([msu(origin=point_code)])
    await until(lambda: len(node.msus) == 2)
    answers = {each: [msu(destination=each, sls=sls) for sls in range(4)] for each in peers}
    node.send(answers[5] + answers[6])
    await until(lambda: {each: peer.msus for each, peer in peers.items()} == answers)
    assert node.pool.status()[0].associations == 2


@in_trio
async def test_a_standby_takes_traffic_without_waiting_for_the_peer_to_ask_again(nursery):
    node, connect = await listening(nursery, active=False)
    peer = await connect(wait=False)
    await until(lambda: peer.details(M3uaEvent.M3UA_ERROR_RECEIVED))
    assert not peer.pool.is_active()
    node.pool.set_active(True)
    await peer.reach("active")

    node.pool.set_active(False)
    peer.send([msu(b"crossed")])
    await until(node.pool.is_quiet)
    assert node.msus == [msu(b"crossed")]
    await peer.reach("inactive")


@in_trio
async def test_only_so_many_peers_are_let_in_and_only_from_where_it_is_allowed(
    nursery, monkeypatch
):
    monkeypatch.setattr(gateway, "MAX_PEERS", 1)
    node, connect = await listening(nursery, accept_from=("127.0.0.2/31",))

    def refused(reason):
        return any(reason in each for each in node.details(GatewayEvent.GATEWAY_PEER_REFUSED))

    await connect(wait=False)
    await until(lambda: refused("127.0.0.1: not in accept_from"))
    await connect(local_address="127.0.0.2")
    await connect(local_address="127.0.0.3", wait=False)
    await until(lambda: refused("127.0.0.3: 1 peers are connected already"))
    assert node.pool.status()[0].connects == 1
