"""What SCCP reports."""

from tcap_instance.events import EventCategory, EventType

_DISCARD = EventCategory.DISCARD
_MAINTENANCE = EventCategory.MAINTENANCE


class SccpEvent(EventType):
    SCCP_UNREADABLE = (_DISCARD, "a message is not well-formed connectionless SCCP")
    UNEQUIPPED_SUBSYSTEM = (_DISCARD, "a message is for a subsystem that no application serves")
    SUBSYSTEM_OUT_OF_SERVICE = (_DISCARD, "a message is for a subsystem that is out of service")
    REASSEMBLY_FAILED = (_DISCARD, "the segments of a message contradict each other")
    REASSEMBLY_TIMEOUT = (_DISCARD, "a segment of a message did not arrive in time")
    REASSEMBLY_FULL = (_DISCARD, "too many messages are being reassembled")
    SEGMENT_RETURNED = (_DISCARD, "a segment other than the first came back, and names no dialogue")
    SCCP_OUTBOX_FULL = (_DISCARD, "too many management and returned messages wait to be sent")
    SCCP_MANAGEMENT_IGNORED = (_DISCARD, "a management message is unreadable or unexpected")
    REMOTE_STATE_CHANGED = (_MAINTENANCE, "a remote point code or subsystem changed state")
    REMOTE_STATES_FULL = (_MAINTENANCE, "too many destinations are down to remember another")
