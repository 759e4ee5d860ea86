"""All of a node's gateways, behind one synchronous face."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Final

import trio

from tcap_cluster._gateways.association import Association
from tcap_cluster._gateways.events import GatewayEvent
from tcap_cluster._gateways.gateway import Gateway
from tcap_cluster._gateways.options import GatewayOptions
from tcap_cluster._gateways.router import Router
from tcap_cluster._gateways.status import GatewayStatus, Loss
from tcap_instance.events import Report
from tcap_instance.m3ua.endpoint import Tap
from tcap_instance.m3ua.routes import DestinationStatus

TICK_S: Final = 0.05


class GatewayPool:
    """Comes up inactive, as a standby does. `send` never calls `on_data` or `on_destination`.

    `on_data` gets a network's name and all the MSUs of one read. `on_destination` gets a network's
    name, a point code, its status over all gateways, and a congestion level or a cause.
    """

    def __init__(
        self,
        options: Sequence[GatewayOptions],
        node_name: str,
        on_data: Callable[[str, list[bytes]], None],
        on_destination: Callable[[str, int, DestinationStatus, int], None],
        report: Report,
        on_management: Tap | None = None,
    ) -> None:
        self.dropped: dict[str, int] = {loss.value: 0 for loss in Loss}
        self._node_name = node_name
        self._on_data = on_data
        self._on_destination = on_destination
        self._report = report
        self._wanted = False
        self._routers: dict[str, Router] = {}
        self._gateways = [
            Gateway(
                each.for_node(node_name),
                node_name,
                self._router(each.network),
                report,
                on_management,
            )
            for each in options
        ]

    async def run(self, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED) -> None:
        """Serve until cancelled. Raises OperatorError, before it has started, or nothing."""
        with ExitStack() as opened:
            for gateway in self._gateways:
                await gateway.open()
                opened.callback(gateway.close)
            async with trio.open_nursery() as nursery:
                for gateway in self._gateways:
                    nursery.start_soon(gateway.run)
                task_status.started()
                while True:
                    await trio.sleep(TICK_S)
                    for association in self._associations():
                        association.tick()
                    for router in list(self._routers.values()):
                        router.settle()

    def send(self, network: str, msus: list[bytes]) -> None:
        """Write these now, in order per SLS. What cannot be written waits, within bounds."""
        self._router(network).send(msus)

    def set_active(self, active: bool) -> None:
        """Ask for traffic or for none. Going inactive discards what has not been written."""
        if active == self._wanted:
            return
        self._wanted = active
        if not active:
            for router in self._routers.values():
                router.discard()
        for gateway in self._gateways:
            gateway.set_active(active)

    def is_active(self) -> bool:
        """Whether some gateway has agreed to send traffic."""
        return any(association.active for association in self._associations())

    def is_quiet(self) -> bool:
        """Whether every association is down, or inactive with nothing left on its way here."""
        return all(association.is_quiet() for association in self._associations())

    def backlog_octets(self) -> int:
        """How much of what was given to `send` has not reached the kernel."""
        return sum(router.backlog_octets() for router in self._routers.values())

    def reconfigure(self, options: Sequence[GatewayOptions]) -> None:
        """Take up new priorities and destinations. Other changes need a restart."""
        by_name = {each.for_node(self._node_name).name: each for each in options}
        for gateway in self._gateways:
            if (new := by_name.get(gateway.options.name)) is not None:
                gateway.set_routing(new.priority, new.destinations)

    def status(self) -> list[GatewayStatus]:
        """Each gateway's state and counts, in the order of the settings."""
        return [gateway.status() for gateway in self._gateways]

    def _associations(self) -> Iterator[Association]:
        for gateway in self._gateways:
            yield from gateway.associations

    def _router(self, network: str) -> Router:
        router = self._routers.get(network)
        if router is None:
            router = self._routers[network] = Router(
                partial(self._on_data, network),
                partial(self._on_destination, network),
                partial(self._drop, network),
            )
        return router

    def _drop(self, network: str, loss: Loss, count: int) -> None:
        if count:
            self.dropped[loss] += count
            self._report(GatewayEvent.GATEWAY_OUTPUT_DROPPED, f"{count} for {network}: {loss}")
