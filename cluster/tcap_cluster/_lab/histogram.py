"""Latencies, kept to within 2 % in fixed memory."""

from typing import Final

_EXACT_BITS: Final = 7  # values of up to this many bits have a bucket each
_PER_OCTAVE: Final = 1 << (_EXACT_BITS - 1)
_BUCKETS: Final = 32 * _PER_OCTAVE
_VALUE_MAX: Final = (1 << 36) - 1


class Histogram:
    """Counts values in buckets that widen with the value."""

    def __init__(self) -> None:
        self.count = 0
        self.highest = 0
        self._buckets = [0] * _BUCKETS

    def add(self, value: int) -> None:
        self.count += 1
        if value > self.highest:
            self.highest = value
        bucket = 0
        value = min(value, _VALUE_MAX)
        while value >> _EXACT_BITS:
            value >>= 1
            bucket += _PER_OCTAVE
        self._buckets[bucket + value] += 1

    def merge(self, other: "Histogram") -> None:
        self.count += other.count
        self.highest = max(self.highest, other.highest)
        for bucket, count in enumerate(other._buckets):
            if count:
                self._buckets[bucket] += count

    def percentile(self, percent: float) -> int:
        """The value that this share of all values does not exceed; 0 if there are none."""
        wanted = self.count * percent / 100
        passed = 0
        for bucket, count in enumerate(self._buckets):
            passed += count
            if count and passed >= wanted:
                shift = max(0, bucket // _PER_OCTAVE - 1)
                upper = ((bucket - shift * _PER_OCTAVE + 1) << shift) - 1
                return min(upper, self.highest)
        return 0
