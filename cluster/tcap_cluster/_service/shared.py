"""What all ranges of one process have in common."""

import logging
import traceback
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, Final

from tcap_cluster._service.counters import Counters
from tcap_cluster._service.events import ServiceEvent
from tcap_cluster._service.handlers import Handlers
from tcap_cluster._service.host import Host
from tcap_cluster._service.network import Network
from tcap_cluster._service.options import LimitOptions
from tcap_cluster._service.shortcuts import Shortcuts
from tcap_instance.events import Report
from tcap_instance.tcap.errors import RequestError
from tcap_instance.tid import TidLayout

_log: Final = logging.getLogger("tcap_cluster.application")

Spawn = Callable[[Callable[[], Awaitable[None]]], None]


class Shared:
    """The networks, limits and counters, and the ways out to the node."""

    def __init__(
        self,
        networks: dict[str, Network],
        limits: LimitOptions,
        layout: TidLayout,
        host: Host,
        report: Report,
        spawn: Spawn,
        caller: Handlers,
    ) -> None:
        self.networks = networks
        self.stored_networks = {network.stored_name: network for network in networks.values()}
        self.limits = limits
        self.layout = layout
        self.host = host
        self.report = report
        self.spawn = spawn
        self.caller = caller  # serves the dialogues of `Application.call`
        self.counters = Counters()
        self.shortcuts = Shortcuts(host)
        self.refusing = False
        self.on_failure: Callable[[BaseException], None] = _log_traceback

    def applications(self) -> list[Handlers]:
        """Each application once, however many subsystems it serves."""
        users = [user for network in self.networks.values() for user in network.users.values()]
        return list(dict.fromkeys(users))

    def subsystem(
        self, handlers: Handlers, network: str | None, ssn: int | None
    ) -> tuple[Network, int]:
        """The first subsystem of an application that has this network and number, if given."""
        for candidate in self.networks.values():
            if network is not None and network != candidate.name:
                continue
            for served in list(candidate.users) if ssn is None else [ssn]:
                if candidate.user(served) is handlers:
                    return candidate, served
        raise RequestError(
            f"this application serves no subsystem with network={network!r} and ssn={ssn}: "
            "add it under [[users]]"
        )

    def send_outbox(self, network: Network) -> None:
        """Send what SCCP has to say of its own accord."""
        if network.sccp.outbox:
            self.host.send_now(network.name, network.sccp.take_outbox())

    def call_hook(self, hook: Callable[..., object], *arguments: Any) -> None:
        try:
            hook(*arguments)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            self.failed(ServiceEvent.HOOK_FAILED, error)

    def failed(self, event: ServiceEvent, error: BaseException) -> None:
        """Report an exception by its type and place: its text may hold subscriber data."""
        detail = type(error).__name__
        if isinstance(error, RequestError):
            detail += f" ({error})"
        for frame in reversed(traceback.extract_tb(error.__traceback__)[-3:]):
            detail += f", in {frame.name} at {Path(frame.filename).name}:{frame.lineno}"
        self.report(event, detail)
        self.on_failure(error)


def _log_traceback(error: BaseException) -> None:
    _log.debug("the exception in full", exc_info=error)
