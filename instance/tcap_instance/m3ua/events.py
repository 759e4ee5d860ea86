"""What M3UA reports."""

from tcap_instance.events import EventCategory, EventType

_MAINTENANCE = EventCategory.MAINTENANCE
_DISCARD = EventCategory.DISCARD


class M3uaEvent(EventType):
    """Something out of the ordinary on one association."""

    M3UA_MESSAGE_REFUSED = (_DISCARD, "An M3UA message was malformed or out of place")
    M3UA_NOT_SCCP = (_DISCARD, "M3UA DATA was for a user part other than SCCP")
    M3UA_ERROR_RECEIVED = (_MAINTENANCE, "The peer sent an M3UA error")
    M3UA_REQUEST_REPEATED = (_MAINTENANCE, "The gateway did not grant ASPUP, ASPAC or ASPIA")
    M3UA_DEMOTED = (_MAINTENANCE, "The gateway made this node inactive or down, unasked")
    M3UA_OVERRIDDEN = (_MAINTENANCE, "Another ASP took the traffic over, in override mode")
    M3UA_NOTIFIED = (_MAINTENANCE, "The gateway says that an ASP failed, or too few are active")
    M3UA_ROUTES_FULL = (EventCategory.SOFTWARE, "A gateway's table of route states is full")
