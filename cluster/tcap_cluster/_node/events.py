"""What a node reports about its own part in the cluster."""

from tcap_instance.events import EventCategory, EventType

_MAINTENANCE = EventCategory.MAINTENANCE
_DISCARD = EventCategory.DISCARD


class NodeEvent(EventType):
    STORE_ERROR = (_MAINTENANCE, "a request to the store failed")
    STORE_BEHIND = (_MAINTENANCE, "the store had lost entries, and a range is being rewritten")
    BACKLOG_FULL = (_DISCARD, "a message was dropped, as too many are waiting in this node")
    INPUT_UNCERTAIN = (_DISCARD, "a deposed owner dropped a message that it may have committed")
    INPUT_FATAL = (_DISCARD, "an input was skipped, as an earlier owner died while serving it")
    INPUT_UNREADABLE = (_DISCARD, "something that another node stored could not be read")
