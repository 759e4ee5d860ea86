"""What TCAP reports to the operator."""

from tcap_instance.events import EventCategory, EventType

_MAINTENANCE = EventCategory.MAINTENANCE
_SOFTWARE = EventCategory.SOFTWARE
_DISCARD = EventCategory.DISCARD


class TcapEvent(EventType):
    UNRECOGNIZED_MESSAGE_TYPE = (_DISCARD, "A message of unknown type was received")
    UNRECOGNIZED_TID = (_DISCARD, "A message names a transaction that is not open")
    TRANSACTION_SYNTAX_ERROR = (_DISCARD, "A message has a broken transaction portion")
    MESSAGE_TOO_LONG = (_DISCARD, "A message, sent or received, is longer than the limit")
    ABNORMAL_DIALOGUE = (_DISCARD, "A dialogue portion is broken, missing or out of place")
    REJECT_DROPPED = (_DISCARD, "A reject found no room in the dialogue's messages")

    COMPONENT_REJECTED = (_MAINTENANCE, "A component from the peer was rejected")
    MALFORMED_REJECT = (_MAINTENANCE, "A reject from the peer could not be decoded")
    PROVIDER_ABORT = (_MAINTENANCE, "The peer's stack aborted a dialogue")
    INVOKE_TIMEOUT = (_MAINTENANCE, "An operation of class 1 got no answer")
    IDLE_TIMEOUT = (_MAINTENANCE, "A dialogue went without a message for its idle timeout")

    COMPONENT_REQUEST_REFUSED = (_SOFTWARE, "An application asked for an invalid component")
    DIALOGUE_REQUEST_REFUSED = (_SOFTWARE, "An application asked for an invalid message")
    INVOKE_LIMIT = (_SOFTWARE, "A dialogue has as many invocations as it may")
    PENDING_LIMIT = (_SOFTWARE, "A dialogue has as many unsent components as it may")
