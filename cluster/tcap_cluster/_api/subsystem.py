"""SCCP management, as an application sees it."""

from tcap_cluster._service.network import Network
from tcap_instance.point_code import parse_point_code
from tcap_instance.sccp.changes import NetworkChange


class Subsystem:
    """One subsystem that an application serves. `Application.subsystem` gives it.

    Attributes:
        ssn: Its number.
    """

    def __init__(self, network: Network, ssn: int) -> None:
        self.ssn = ssn
        self._sccp = network.sccp

    @property
    def in_service(self) -> bool:
        """Whether it takes traffic. Setting it tells the other nodes and concerned point codes."""
        return self._sccp.management.in_service[self.ssn]

    @in_service.setter
    def in_service(self, in_service: bool) -> None:
        self._sccp.management.set_in_service(self.ssn, in_service)

    def can_reach(self, point_code: int | str, ssn: int = 0) -> bool:
        """Whether nothing is known to stand between it and a point code, or a subsystem there."""
        number = parse_point_code(point_code, self._sccp.options.bits)
        return self._sccp.management.is_reachable(number, ssn)

    def request_withdrawal(self) -> None:
        """Ask the replicate for leave to go out of service. A `NetworkChange` gives the answer."""
        self._sccp.management.request_withdrawal(self.ssn)

    def grant_withdrawal(self, request: NetworkChange) -> None:
        """Let the replicate's subsystem go out of service, as it has asked."""
        self._sccp.management.grant_withdrawal(request.point_code, request.ssn or self.ssn)
