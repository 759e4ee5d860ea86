"""Why a message cannot be delivered."""

from enum import IntEnum


class ReturnCause(IntEnum):
    """The return causes of Q.713 3.12."""

    NO_TRANSLATION_FOR_NATURE = 0
    NO_TRANSLATION_FOR_ADDRESS = 1
    SUBSYSTEM_CONGESTION = 2
    SUBSYSTEM_FAILURE = 3
    UNEQUIPPED_USER = 4
    MTP_FAILURE = 5
    NETWORK_CONGESTION = 6
    UNQUALIFIED = 7
    ERROR_IN_MESSAGE_TRANSPORT = 8
    ERROR_IN_LOCAL_PROCESSING = 9
    CANNOT_REASSEMBLE = 10
    SCCP_FAILURE = 11
    HOP_COUNTER_VIOLATION = 12
    SEGMENTATION_NOT_SUPPORTED = 13
    SEGMENTATION_FAILURE = 14


class Undeliverable(Exception):
    """A message that this node cannot send, with the cause that the network would have given."""

    def __init__(self, cause: ReturnCause, problem: str) -> None:
        super().__init__(problem)
        self.cause = cause
