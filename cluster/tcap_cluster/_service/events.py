"""What the running of applications reports to the operator."""

from tcap_instance.events import EventCategory, EventType

_MAINTENANCE = EventCategory.MAINTENANCE
_SOFTWARE = EventCategory.SOFTWARE
_DISCARD = EventCategory.DISCARD


class ServiceEvent(EventType):
    HANDLER_FAILED = (_SOFTWARE, "A handler raised, took too long, or left what cannot be stored")
    HOOK_FAILED = (_SOFTWARE, "A hook or a background task of an application raised")
    INCOMING_LIMIT = (_SOFTWARE, "A new dialogue was refused for overload or a limit")
    OUTGOING_LIMIT = (_SOFTWARE, "An application could not open a dialogue for a limit")
    INPUT_OVERFLOW = (
        _SOFTWARE,
        "A dialogue was aborted for getting input faster than it is served",
    )
    REDELIVERY_LIMIT = (_SOFTWARE, "A dialogue was aborted because its nodes kept dying")
    EXPIRY_DEFERRED = (_SOFTWARE, "More timers are due than one tick may fire")
    INTERNAL_ERROR = (_SOFTWARE, "An input met a fault in the stack itself")

    OPERATOR_ABORT = (_MAINTENANCE, "An operator aborted a dialogue")
    MESSAGE_RETURNED = (_MAINTENANCE, "The network returned one of our messages")

    UNDELIVERABLE = (_DISCARD, "SCCP could not send one of our messages")
    WRONG_NETWORK = (_DISCARD, "A message names a dialogue of another network, or an unknown one")
    SIGNAL_DROPPED = (_DISCARD, "A signal names a dialogue that is not open")
    RECORD_UNUSABLE = (_DISCARD, "A stored dialogue is unreadable, or its application is gone")
