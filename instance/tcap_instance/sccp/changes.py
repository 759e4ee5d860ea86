"""What applications are told about the network: N-PCSTATE, N-STATE and N-COORD of Q.711."""

from enum import StrEnum

from msgspec import Struct


class ChangeKind(StrEnum):
    """What happened to a point code or a subsystem."""

    POINT_CODE_ACCESSIBLE = "point-code-accessible"
    POINT_CODE_INACCESSIBLE = "point-code-inaccessible"
    POINT_CODE_CONGESTED = "point-code-congested"
    SCCP_AVAILABLE = "sccp-available"
    SCCP_UNAVAILABLE = "sccp-unavailable"
    SCCP_CONGESTED = "sccp-congested"
    SUBSYSTEM_IN_SERVICE = "subsystem-in-service"
    SUBSYSTEM_OUT_OF_SERVICE = "subsystem-out-of-service"
    WITHDRAWAL_REQUESTED = "withdrawal-requested"  # by the replicate, which awaits our grant
    WITHDRAWAL_GRANTED = "withdrawal-granted"  # our subsystem is now out of service
    WITHDRAWAL_DENIED = "withdrawal-denied"  # no grant came in time


class NetworkChange(Struct, frozen=True):
    """A change in the state of a signalling point, or of one of its subsystems."""

    kind: ChangeKind
    point_code: int
    ssn: int | None = None
    level: int = 0  # of congestion
