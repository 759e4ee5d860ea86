"""What the gateway pool reports."""

from tcap_instance.events import EventCategory, EventType

_MAINTENANCE = EventCategory.MAINTENANCE


class GatewayEvent(EventType):
    """Something out of the ordinary with a connection, or with output."""

    GATEWAY_UNREACHABLE = (_MAINTENANCE, "An attempt to connect to a gateway failed")
    GATEWAY_LOST = (_MAINTENANCE, "An association ended")
    GATEWAY_BEHIND = (_MAINTENANCE, "An association's backlog is full, and traffic avoids it")
    GATEWAY_PATH_DOWN = (_MAINTENANCE, "One path of an SCTP association stopped answering")
    GATEWAY_PEER_REFUSED = (_MAINTENANCE, "An incoming connection was not let in")
    GATEWAY_OUTPUT_DROPPED = (EventCategory.DISCARD, "Messages could not be given to any gateway")
