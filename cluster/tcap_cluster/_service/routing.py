"""Which range an MSU is for, from a glance at it."""

from typing import Final

from tcap_cluster._service.events import ServiceEvent
from tcap_cluster._service.network import Network
from tcap_cluster._service.shared import Shared
from tcap_instance.sccp import layer
from tcap_instance.sccp.formats import MANAGEMENT_SSN

ANY_RANGE: Final = -1  # a Begin, a Unidirectional, or a TID that is foreign or unreadable
CONSUMED: Final = -2  # SCCP management, or dropped
FIRST_TRAIN: Final = -3  # and below: a segment. FIRST_TRAIN less the value names its train


def route(shared: Shared, network_name: str, msu: bytes) -> int:
    """Our TID in an MSU, or one of the values above."""
    network = find_network(shared, network_name)
    if network is None:
        return CONSUMED
    target = route_in(shared, network, msu)
    return target if target > FIRST_TRAIN else shared.shortcuts.route(network, msu, target)


def find_network(shared: Shared, name: str) -> Network | None:
    network = shared.networks.get(name)
    if network is None:
        shared.report(ServiceEvent.WRONG_NETWORK, f"this node has no network {name!r}")
    return network


def route_in(shared: Shared, network: Network, msu: bytes) -> int:
    sccp = network.sccp
    verdict = sccp.admit(msu)
    if verdict == layer.DATA or verdict == layer.RETURNED:
        return network.admitted_tid(msu, verdict == layer.RETURNED)
    if verdict == layer.SEGMENT:
        return FIRST_TRAIN - sccp.train
    if sccp.ssn != MANAGEMENT_SSN:
        shared.host.faulty(network.name, msu)
    shared.send_outbox(network)
    return CONSUMED
