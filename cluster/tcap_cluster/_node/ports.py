"""What a node needs from the parts around it. Tests and the simulation supply their own."""

from typing import Protocol


class Gateways(Protocol):
    """A node's associations with its signalling gateways."""

    def send(self, network: str, msus: list[bytes]) -> None:
        """Write these now, in order per SLS. What cannot be written waits, within bounds."""

    def set_active(self, active: bool) -> None:
        """Ask for traffic or for none. Going inactive discards what has not been written."""

    def is_active(self) -> bool:
        """Whether some gateway has agreed to send traffic."""

    def is_quiet(self) -> bool:
        """Whether every association is down, or inactive with nothing left on its way here."""

    def backlog_octets(self) -> int:
        """How much of what was given to `send` has not reached the kernel."""


class Tracer(Protocol):
    """Records traffic while an operator asks for it."""

    @property
    def enabled(self) -> bool: ...

    def traffic(self, outbound: bool, network: str, msus: list[bytes]) -> None: ...

    def fault(self, network: str, msu: bytes) -> None: ...

    def follow(self, order: bytes | None) -> None:
        """Take what `tcap-cluster trace` has put in the store."""
