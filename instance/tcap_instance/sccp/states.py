"""Which remote point codes and subsystems are known to be down. All others count as up."""

from typing import Final

from tcap_instance.sccp.formats import MANAGEMENT_SSN

MAX_ENTRIES: Final = 4096
NEVER: Final = 1 << 62


class RemoteStates:
    """Two bounded tables: what MTP says of point codes, and what SCCP says of subsystems."""

    def __init__(self) -> None:
        # By (mask, point code without its masked bits). The narrowest block decides.
        self._accessible: dict[tuple[int, int], bool] = {}
        self._masks: list[int] = []
        # When to test each prohibited (point code, SSN) next. SSN 1 stands for the whole SCCP.
        self.prohibited: dict[tuple[int, int], int] = {}

    def is_accessible(self, point_code: int) -> bool:
        return self._block_is_accessible(point_code, 0)

    def is_reachable(self, point_code: int, ssn: int) -> bool:
        """Whether the point code, its SCCP and, unless `ssn` is 0, that subsystem are all up."""
        return (
            self.is_accessible(point_code)
            and (point_code, MANAGEMENT_SSN) not in self.prohibited
            and (point_code, ssn) not in self.prohibited
        )

    def is_full(self) -> bool:
        return len(self._accessible) + len(self.prohibited) >= MAX_ENTRIES

    def set_accessible(self, point_code: int, mask: int, accessible: bool) -> bool:
        """Records the state of a block of point codes. Returns whether anything changed."""
        block = point_code >> mask
        changed = self._block_is_accessible(point_code, mask) != accessible
        if mask:
            within = [
                (width, number)
                for width, number in self._accessible
                if width < mask and number >> (mask - width) == block
            ]
            for key in within:
                changed |= self._accessible.pop(key) != accessible
        self._accessible.pop((mask, block), None)
        if self._block_is_accessible(point_code, mask) != accessible:
            self._accessible[mask, block] = accessible
            self._masks = sorted({mask, *self._masks})
        return changed

    def _block_is_accessible(self, point_code: int, mask: int) -> bool:
        for width in self._masks:
            state = self._accessible.get((width, point_code >> width))
            if state is not None and width >= mask:
                return state
        return True
