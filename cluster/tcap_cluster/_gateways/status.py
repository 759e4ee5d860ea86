"""What the pool shows of itself."""

from dataclasses import dataclass
from enum import StrEnum

from msgspec import Struct


class Loss(StrEnum):
    """Why an MSU was not sent."""

    NO_GATEWAY = "no_gateway"  # none was active, for too long
    NO_ROUTE = "no_route"  # none reaches its destination
    OVERFLOW = "overflow"  # there was no room for it to wait
    STALLED = "stalled"  # it was in the backlog of a gateway that stopped reading
    DEACTIVATED = "deactivated"  # it was waiting when the node went inactive


@dataclass(slots=True)
class Counters:
    """One gateway's totals, over all its associations."""

    connects: int = 0
    received: int = 0
    sent: int = 0


class GatewayStatus(Struct, frozen=True, kw_only=True):
    """One `[[gateways]]` entry, now. A listener shows the best state among its peers."""

    name: str
    state: str  # down, connected (but not up), inactive or active
    associations: int
    connects: int
    received: int  # MSUs
    sent: int  # MSUs given to the kernel
    backlog_octets: int
    unavailable: int  # point codes, or ranges of them, that it calls unavailable or restricted
    paths: dict[str, bool]  # SCTP: each address of the peer, and whether it answers
