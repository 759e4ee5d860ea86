"""Counts every event, and logs the first few of each kind in each minute."""

import logging
from collections import Counter
from typing import Final

from tcap_instance.events import EventType

WINDOW_S: Final = 60.0

_log = logging.getLogger("tcap_cluster.event")


def layer_of(event: EventType) -> str:
    """The part that an event belongs to: `sccp` for a member of `SccpEvent`."""
    return type(event).__name__.removesuffix("Event").lower()


def known_events() -> list[EventType]:
    """The events of every layer that has been imported."""
    return [event for layer in EventType.__subclasses__() for event in layer]


class EventLog:
    """`report` is the `Report` that the layers are given."""

    def __init__(self, events_per_minute: int) -> None:
        self.events_per_minute = events_per_minute
        self.counts: Counter[EventType] = Counter()
        self._counts_at_window_start: Counter[EventType] = Counter()
        self._window_end_s = 0.0

    def report(self, event: EventType, detail: str) -> None:
        count = self.counts[event] = self.counts[event] + 1
        if count - self._counts_at_window_start.get(event, 0) <= self.events_per_minute:
            _write(event, detail)

    def tick(self, now_s: float) -> None:
        """Once a minute, say what was left out of the log, and start afresh."""
        if not self._window_end_s:
            self._window_end_s = now_s + WINDOW_S
        elif now_s >= self._window_end_s:
            self._window_end_s = now_s + WINDOW_S
            for event, count in (self.counts - self._counts_at_window_start).items():
                if count > self.events_per_minute:
                    _write(event, f"{count - self.events_per_minute} more in the last minute")
            self._counts_at_window_start = self.counts.copy()


def _write(event: EventType, detail: str) -> None:
    name, text = event.name.lower(), event.description
    _log.warning("%s: %s%s", name, text, f" ({detail})" if detail else "", extra={"event": name})
