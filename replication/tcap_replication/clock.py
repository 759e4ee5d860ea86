"""The two times that a node keeps: its own, for durations, and the store's, for deadlines."""

from collections.abc import Callable


class Clock:
    """A monotonic clock, and its offset from the store's. The host's date is never used."""

    def __init__(self, monotonic_ns: Callable[[], int]) -> None:
        self._monotonic_ns = monotonic_ns
        self._offset_us = 0
        self.synchronized = False

    def local_us(self) -> int:
        return self._monotonic_ns() // 1000

    def local_ms(self) -> int:
        return self._monotonic_ns() // 1_000_000

    def store_us(self) -> int:
        return self.local_us() + self._offset_us

    def store_ms(self) -> int:
        return self.store_us() // 1000

    def observe(self, store_us: int, asked_us: int) -> None:
        """The store read `store_us` at some moment between `asked_us` and now.

        That bounds the offset from both sides. It moves only as far as it must, so a slow reply
        does not disturb what a quick one has established.
        """
        least, most = store_us - self.local_us(), store_us - asked_us
        if not self.synchronized:
            self._offset_us = (least + most) // 2
            self.synchronized = True
        self._offset_us = min(max(self._offset_us, least), most)
