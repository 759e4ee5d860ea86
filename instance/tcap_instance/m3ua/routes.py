"""What one gateway has said about the destinations behind it (RFC 4666 3.4, 4.5)."""

from bisect import bisect_left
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


class DestinationNews(NamedTuple):
    """One thing that a gateway said about one destination."""

    affected: Affected
    status: DestinationStatus
    detail: int = 0


class RouteTable:
    """Route states. A destination is available until said otherwise; the latest word holds."""

    def __init__(self) -> None:
        self._states: dict[tuple[int, int], DestinationStatus] = {}
        self._order: list[Affected] = []  # each range just before those inside it

    def status(self, point_code: int) -> DestinationStatus:
        """The state of the route to a point code."""
        return self._narrowest(point_code, 0)

    def update(self, affected: Affected, status: DestinationStatus) -> bool:
        """Record a state. False if there is no room for it."""
        mask, point_code = affected
        beyond = Affected(_POINT_CODE_BITS, point_code + (1 << mask))
        start, end = (bisect_left(self._order, _place(at), key=_place) for at in (affected, beyond))
        for superseded in self._order[start:end]:
            del self._states[superseded]
        del self._order[start:end]
        if self._narrowest(point_code, mask) is status:
            return True
        if len(self._order) >= MAX_ROUTES:
            return False
        self._order.insert(start, affected)
        self._states[affected] = status
        return True

    def impaired(self) -> list[Affected]:
        """The destinations that are restricted or unavailable."""
        available = DestinationStatus.AVAILABLE
        return [each for each in self._order if self._states[each] is not available]

    def _narrowest(self, point_code: int, least_mask: int) -> DestinationStatus:
        if self._states:
            for mask in range(least_mask, _POINT_CODE_BITS + 1):
                if status := self._states.get((mask, point_code >> mask << mask)):
                    return status
        return DestinationStatus.AVAILABLE


def _place(affected: Affected) -> tuple[int, int]:
    return affected.point_code, -affected.mask
