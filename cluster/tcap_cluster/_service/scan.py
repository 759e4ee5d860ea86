"""Finding the timers in the records of a range that has been taken over, a few in each tick."""

from typing import Final

from tcap_cluster._service.record import TALLY_KEY, deadline_of

SCHEDULED_PER_TICK: Final = 8192
GLANCED_PER_TICK: Final = 131_072
_SLOW_TICK_MS: Final = 100  # for judging, with room to spare, when the second pass will be over


class Scan:
    """Scheduling a million records takes seconds, so a quick pass first finds those due sooner."""

    def __init__(self, records: dict[int, bytes], now_ms: int) -> None:
        self._keys = list(records)
        ticks = len(records) // SCHEDULED_PER_TICK
        self._unglanced = list(records.values()) if ticks else []  # in the order of the keys
        self._over_by_ms = now_ms + (ticks + 1) * _SLOW_TICK_MS

    def take(self) -> list[int]:
        """The keys to schedule in this tick. Some have gone meanwhile, and some come twice."""
        if self._unglanced:
            return self._take_urgent()
        keys = self._keys[-SCHEDULED_PER_TICK:]
        del self._keys[-SCHEDULED_PER_TICK:]
        return [key for key in keys if _has_timers(key)]

    def _take_urgent(self) -> list[int]:
        urgent: list[int] = []
        unglanced = self._unglanced
        for _ in range(min(len(unglanced), GLANCED_PER_TICK)):
            packed = unglanced.pop()
            key = self._keys[len(unglanced)]
            if _has_timers(key) and 0 < deadline_of(key, packed) < self._over_by_ms:
                urgent.append(key)
                if len(urgent) == SCHEDULED_PER_TICK:
                    break
        return urgent


def _has_timers(key: int) -> bool:
    """Keys below zero are the node's own."""
    return key >= 0 and key != TALLY_KEY
