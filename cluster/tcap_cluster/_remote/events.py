"""What can go wrong with a group of workers."""

from tcap_instance.events import EventCategory, EventType

_SOFTWARE = EventCategory.SOFTWARE


class RemoteEvent(EventType):
    GROUP_HAS_NO_WORKER = (_SOFTWARE, "A new dialogue was refused: no worker is alive")
    GROUP_FULL = (_SOFTWARE, "A new dialogue was refused: its group, or every worker, is full")
    WORKER_REPLACED = (_SOFTWARE, "A dialogue moved, because its worker is gone")
    WORKER_SILENT = (_SOFTWARE, "A dialogue was aborted: no worker replied in time")
    WORKER_REQUEST_REFUSED = (_SOFTWARE, "A worker's request or reply was refused")
    GROUP_STORE_FAILED = (_SOFTWARE, "The store failed a request on behalf of a group")
