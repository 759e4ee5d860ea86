"""Deadlines by key, in memory that is bounded by the number of keys."""

from typing import Final

_SLOT_BITS: Final = 6  # slots of 64 ms


class Wheel:
    """Coarse slots of exact deadlines. Its dicts hold only ints, so the collector skips them."""

    def __init__(self, now_ms: int) -> None:
        self._slots: dict[int, dict[int, int]] = {}
        self._reached = now_ms >> _SLOT_BITS
        self._near: dict[int, int] = {}  # all slots up to the one reached

    def add(self, key: int, deadline_ms: int) -> None:
        number = deadline_ms >> _SLOT_BITS
        slot = self._near if number <= self._reached else self._slots.get(number)
        if slot is None:
            self._slots[number] = {key: deadline_ms}
        else:
            slot[key] = deadline_ms

    def remove(self, key: int, deadline_ms: int) -> None:
        """Forget a key, if it was added with this deadline."""
        number = deadline_ms >> _SLOT_BITS
        slot = self._near if number <= self._reached else self._slots.get(number)
        if slot is not None and key in slot:
            del slot[key]
            if not slot and number > self._reached:
                del self._slots[number]

    def due(self, now_ms: int, most: int) -> list[int]:
        """Keys whose deadline has passed, about oldest first. They stay until they are removed."""
        self._reach(now_ms >> _SLOT_BITS)
        keys: list[int] = []
        for key, deadline_ms in self._near.items():
            if deadline_ms <= now_ms:
                keys.append(key)
                if len(keys) == most:
                    break
        if not self._near:
            self._near = {}  # a dict keeps its largest size
        return keys

    def _reach(self, target: int) -> None:
        if target <= self._reached:
            return
        if target - self._reached > len(self._slots):
            numbers = sorted([number for number in self._slots if number <= target])
        else:
            numbers = list(range(self._reached + 1, target + 1))
        for number in numbers:
            if number in self._slots:
                self._near.update(self._slots.pop(number))
        self._reached = target
