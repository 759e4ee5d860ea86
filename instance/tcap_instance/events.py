"""How a layer says that something out of the ordinary happened."""

from collections.abc import Callable
from enum import Enum, StrEnum


class EventCategory(StrEnum):
    """Where to look for the cause of an event."""

    MAINTENANCE = "maintenance"  # the peer or the network
    SOFTWARE = "software"  # an application, or a limit of this node
    DISCARD = "discard"  # either, and a message was dropped


class EventType(Enum):
    """A kind of event. Each layer lists its own as `NAME = (category, description)`."""

    def __init__(self, category: EventCategory, description: str) -> None:
        self.category = category
        self.description = description


Report = Callable[[EventType, str], None]
"""Takes an event and its detail. The detail is logged, so it holds no subscriber data."""
