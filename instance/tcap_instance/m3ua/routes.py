"""What one gateway has said about the destinations behind it (RFC 4666 3.4, 4.5)."""

from enum import StrEnum
from typing import Final, NamedTuple

MAX_ROUTES: Final = 1024

_POINT_CODE_BITS: Final = 24


class DestinationStatus(StrEnum):
    """The first three are states. The last two are happenings, and come with a number."""

    AVAILABLE = "available"
    RESTRICTED = "restricted"
    UNAVAILABLE = "unavailable"
    CONGESTED = "congested"  # the level, 0 to 3
    SCCP_UNAVAILABLE = "sccp_unavailable"  # the cause: 0 unknown, 1 unequipped, 2 inaccessible


class Affected(NamedTuple):
    """A point code, or with a mask all that differ from it only in so many low bits (3.4.1)."""

    mask: int
    point_code: int

    @classmethod
    def from_word(cls, word: int) -> "Affected":
        """Read one entry of an Affected Point Code parameter."""
        mask = min(word >> _POINT_CODE_BITS, _POINT_CODE_BITS)
        return cls(mask, word % (1 << _POINT_CODE_BITS) >> mask << mask)

    def to_word(self) -> int:
        """The entry for an Affected Point Code parameter."""
        return self.mask << _POINT_CODE_BITS | self.point_code

    def covers(self, point_code: int) -> bool:
        """Whether this point code is among those meant."""
        return point_code >> self.mask == self.point_code >> self.mask


class DestinationNews(NamedTuple):
    """One thing that a gateway said about one destination."""

    affected: Affected
    status: DestinationStatus
    detail: int = 0


class RouteTable:
    """Route states. A destination is available until said otherwise; the latest word holds."""

    def __init__(self) -> None:
        self._by_mask: dict[int, dict[int, DestinationStatus]] = {}

    def status(self, point_code: int) -> DestinationStatus:
        """The state of the route to a point code."""
        for mask in sorted(self._by_mask):
            status = self._by_mask[mask].get(point_code >> mask << mask)
            if status is not None:
                return status
        return DestinationStatus.AVAILABLE

    def update(self, affected: Affected, status: DestinationStatus) -> bool:
        """Record a state. False if there is no room for it."""
        for mask, entries in self._by_mask.items():
            if mask < affected.mask:
                for point_code in [*filter(affected.covers, entries)]:
                    del entries[point_code]
        peers = self._by_mask.setdefault(affected.mask, {})
        peers.pop(affected.point_code, None)
        if self.status(affected.point_code) is status:  # follows from a wider entry, or none
            return True
        if sum(map(len, self._by_mask.values())) >= MAX_ROUTES:
            return False
        peers[affected.point_code] = status
        return True

    def impaired(self) -> list[Affected]:
        """The destinations that are restricted or unavailable."""
        return [
            Affected(mask, point_code)
            for mask, entries in self._by_mask.items()
            for point_code, status in entries.items()
            if status is not DestinationStatus.AVAILABLE
        ]
