"""Which remote point codes and subsystems are known to be down. All others count as up."""

from typing import Final

from tcap_instance.sccp.formats import MANAGEMENT_SSN

MAX_ENTRIES: Final = 4096
NEVER: Final = 1 << 62


class RemoteStates:
    """Two bounded tables: what MTP says of point codes, and what SCCP says of subsystems."""

    def __init__(self) -> None:
        self.inaccessible: set[int] = set()
        # When to test each prohibited (point code, SSN) next. SSN 1 stands for the whole SCCP.
        self.prohibited: dict[tuple[int, int], int] = {}

    def is_accessible(self, point_code: int) -> bool:
        return point_code not in self.inaccessible

    def is_reachable(self, point_code: int, ssn: int) -> bool:
        """Whether the point code, its SCCP and, unless `ssn` is 0, that subsystem are all up."""
        return (
            self.is_accessible(point_code)
            and (point_code, MANAGEMENT_SSN) not in self.prohibited
            and (point_code, ssn) not in self.prohibited
        )

    def is_full(self) -> bool:
        return len(self.inaccessible) + len(self.prohibited) >= MAX_ENTRIES
