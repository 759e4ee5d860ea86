"""The SS7 stack of one process, with its applications on top."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import partial

import trio

from tcap_cluster._api.application import Application
from tcap_cluster._api.indications import InDoubt
from tcap_cluster._service import routing
from tcap_cluster._service.calls import Calls
from tcap_cluster._service.host import Host
from tcap_cluster._service.ledger import Ledger
from tcap_cluster._service.lifecycle import keep_running, lifespans
from tcap_cluster._service.network import Network, NetworkSettings
from tcap_cluster._service.options import LimitOptions, UserOptions
from tcap_cluster._service.service import Service
from tcap_cluster._service.shared import Shared
from tcap_cluster._service.users import load_users
from tcap_cluster._traffic import NO_TID, Outgoing
from tcap_instance.events import Report
from tcap_instance.m3ua.routes import DestinationStatus
from tcap_instance.sccp.changes import NetworkChange
from tcap_instance.tid import TidAllocator, TidLayout
from tcap_replication.journal import Journal

_UNEQUIPPED = 1  # the cause in a DUPU (RFC 4666 3.4.5)


class Stack:
    """The networks and applications that all ranges of a node share.

    Attributes:
        route: `route(network, msu)` gives our TID in an MSU, or a value from `routing`.
    """

    def __init__(
        self,
        networks: Mapping[str, NetworkSettings],
        users: Sequence[UserOptions],
        limits: LimitOptions,
        layout: TidLayout,
        host: Host,
        report: Report,
        groups: Mapping[str, Application] | None = None,
    ) -> None:
        applications = load_users(users, groups or {})
        self._networks: dict[str, Network] = {}
        for name, settings in networks.items():
            served = {ssn: app._handlers for ssn, app in applications.get(name, {}).items()}
            network = self._networks[name] = Network(name, settings, served, layout, report)
            network.sccp.management.on_change = partial(self._announce, network)
        calls = Calls()
        self.shared = Shared(
            self._networks, limits, layout, host, report, self._spawn, calls.handlers
        )
        self.counters = self.shared.counters
        self.route: Callable[[str, bytes], int] = partial(routing.route, self.shared)
        self._nursery: trio.Nursery | None = None
        for by_ssn in applications.values():
            for application in by_ssn.values():
                application._node = (self.shared, calls)

    @property
    def refusing(self) -> bool:
        """While set, every Begin gets a resource-limitation abort."""
        return self.shared.refusing

    @refusing.setter
    def refusing(self, refusing: bool) -> None:
        self.shared.refusing = refusing

    async def run(self, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED) -> None:
        """Run the applications' hooks, background tasks and async handlers, until cancelled."""
        async with lifespans(self.shared), trio.open_nursery() as nursery:
            self._nursery = nursery
            try:
                for application in self.shared.applications():
                    for task in application.background:
                        nursery.start_soon(keep_running, self.shared, task)
                task_status.started()
                await trio.sleep_forever()
            finally:
                self._nursery = None

    def open_range(
        self,
        instance: int,
        journal: Journal,
        allocator: TidAllocator,
        in_doubt: Sequence[Outgoing],
        taken_over: bool,
    ) -> Service:
        """Serve a range. This costs the same however many records it holds."""
        for message in in_doubt:
            if self._is_wanted_again(message):
                journal.send(message)
        return Service(Ledger(self.shared, instance, journal, allocator, taken_over))

    def reconfigure(self, networks: Mapping[str, NetworkSettings], limits: LimitOptions) -> None:
        """Take new defaults, limits and routes, for the same networks and TCAP variants."""
        self.shared.limits = limits
        for name, network in self._networks.items():
            network.sccp.reconfigure(networks[name].sccp)
            network.engine.reconfigure(networks[name].tcap)

    def tick(self, now_ms: int) -> None:
        """Run the timers of SCCP management, and send what it has to say."""
        for network in self._networks.values():
            network.sccp.management.tick(now_ms)
            self.shared.send_outbox(network)

    def destination_changed(
        self, network: str, point_code: int, status: DestinationStatus, detail: int
    ) -> None:
        """Pass on what the gateways, taken together, say of a destination."""
        management = self._networks[network].sccp.management
        if status is DestinationStatus.CONGESTED:
            management.point_code_congested(point_code, detail)
        elif status is DestinationStatus.SCCP_UNAVAILABLE:
            management.sccp_unavailable(point_code, detail == _UNEQUIPPED)
        else:
            management.point_code_changed(point_code, status is not DestinationStatus.UNAVAILABLE)

    def take_for_peers(self) -> list[tuple[str, bytes]]:
        """SCCP management that every other node should get, each MSU with its network."""
        return [
            (name, msu)
            for name, network in self._networks.items()
            for msu in network.sccp.management.take_for_peers()
        ]

    def receive_from_peer(self, network: str, msu: bytes) -> None:
        if (found := routing.find_network(self.shared, network)) is not None:
            found.sccp.management.receive_from_peer(msu)

    def _is_wanted_again(self, message: Outgoing) -> bool:
        network = self._networks.get(message.network)
        application = None if network is None else network.user(message.ssn)
        if network is None or application is None or not application.in_doubt:
            return False
        data = b"".join(network.sccp.decode(msu).data for msu in message.msus)
        doubt = InDoubt(None if message.tid == NO_TID else message.tid, data)
        for hook in application.in_doubt:
            self.shared.call_hook(hook, doubt)
        return doubt._again

    def _announce(self, network: Network, change: NetworkChange) -> None:
        for application in dict.fromkeys(network.users.values()):
            for hook in application.network_status:
                self.shared.call_hook(hook, network.name, change)

    def _spawn(self, task: Callable[[], Awaitable[None]]) -> None:
        if self._nursery is not None:  # or else the node is going down, and its successor will
            self._nursery.start_soon(task)
