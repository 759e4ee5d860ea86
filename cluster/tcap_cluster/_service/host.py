"""What the service needs from the node around it."""

from typing import TYPE_CHECKING, Protocol

from tcap_cluster._traffic import Arrival

if TYPE_CHECKING:
    from tcap_cluster._service.service import Service


class Host(Protocol):
    """A node, or the test harness."""

    def now_ms(self) -> int:
        """The store's clock."""

    def wake(self) -> None:
        """Commit soon: a journal was changed outside `serve` and `expire`."""

    def reroute(self, arrival: Arrival) -> None:
        """Take a reassembled message or a signal to its range, wherever that is."""

    def send_now(self, network: str, msus: list[bytes]) -> None:
        """Send what belongs to no dialogue: SCCP management and returned messages."""

    def any_service(self) -> "Service | None":
        """An owned range in which to open a dialogue."""

    def new_key(self) -> tuple[int, int]:
        """The entry and serial of an input that starts here."""

    def faulty(self, network: str, msu: bytes) -> None:
        """Take note of a received MSU that was unreadable, refused or rejected."""
