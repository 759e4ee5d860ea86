"""A node with all its real parts, running under trio."""

import re
import secrets
import time
from typing import Final

import trio

from tcap_cluster._errors import OperatorError
from tcap_cluster._gateways.pool import GatewayPool
from tcap_cluster._names import NAME_PATTERN, NAME_RULE
from tcap_cluster._node.alarm import Alarm
from tcap_cluster._node.node import Node
from tcap_cluster._node.status import NodeStatus
from tcap_cluster._observe.observer import Observer
from tcap_cluster._remote.groups import RemoteGroups
from tcap_cluster._service.host import Host
from tcap_cluster._service.stack import Stack
from tcap_cluster._settings import Settings
from tcap_replication.client import RedisStore
from tcap_replication.clock import Clock
from tcap_replication.store import StoreError

BOOT_BITS: Final = 60
JOIN_LEASES: Final = 5  # how long the first heartbeat may take to succeed


class RunningNode:
    """Wires the parts together, runs them, and lets the program around them steer."""

    def __init__(self, settings: Settings, name: str, standby: bool, http: str | None) -> None:
        if not re.match(NAME_PATTERN, name):
            raise OperatorError(f"{name!r} cannot name a node: use {NAME_RULE}")
        self._settings = settings
        self._observer = observer = Observer(settings, name, http)
        self._alarm = Alarm()
        cluster = settings.cluster
        try:
            self._store = RedisStore(
                cluster.store, settings.store, cluster.lease_ms, lambda: self._node.advance()
            )
        except ValueError as error:
            raise OperatorError(str(error)) from None
        self._gateways = GatewayPool(
            settings.gateways,
            name,
            lambda network, msus: self._node.receive(network, msus),
            lambda *news: self._node.stack.destination_changed(*news),
            observer.report,
            observer.tracer.management,
        )
        self._node: Node = Node(
            options=cluster,
            tids=settings.tids,
            name=name,
            boot=1 + secrets.randbits(BOOT_BITS),
            standby=standby,
            store=self._store,
            gateways=self._gateways,
            clock=Clock(time.monotonic_ns),
            alarm=self._alarm.set,
            make_stack=self._make_stack,
            tracer=observer.tracer,
            report=observer.report,
        )

    def stop(self) -> None:
        """Begin a planned stop."""
        self._node.stop()

    def status(self) -> NodeStatus:
        return self._node.status()

    def reconfigure(self, settings: Settings) -> None:
        """Apply those settings that can change while it runs."""
        self._node.stack.reconfigure(settings.all_networks(), settings.limits)
        self._gateways.reconfigure(settings.gateways)
        self._remote.reconfigure(settings.groups)
        self._observer.reconfigure(settings)

    async def run(self, task_status: "trio.TaskStatus[RunningNode]") -> None:
        try:
            await self._store.check()
        except StoreError as error:
            raise OperatorError(str(error)) from None
        node = self._node
        async with trio.open_nursery() as nursery:
            await nursery.start(
                self._observer.run,
                node.status,
                lambda: node.stack.counters,
                self._gateways.status,
                lambda: self._gateways.dropped,
            )
            # The application is up before the node can be given a range, and until it has none.
            await nursery.start(node.stack.run)
            nursery.start_soon(self._store.serve)
            await self._join()
            if not node.stopped:
                await nursery.start(self._gateways.run)
                task_status.started(self)
            while not node.stopped:
                await self._alarm.wait()
                node.poll()
            nursery.cancel_scope.cancel()
        if node.failure is not None:
            raise OperatorError(node.failure)

    async def _join(self) -> None:
        """A node that the cluster refuses must not disturb a gateway, so this comes first."""
        node = self._node
        deadline = trio.current_time() + JOIN_LEASES * self._settings.cluster.lease_ms / 1000
        while not (node.has_joined() or node.stopped):
            await self._alarm.wait()
            node.poll()
            if trio.current_time() > deadline and node.store_error and not node.has_joined():
                raise OperatorError(node.store_error)

    def _make_stack(self, host: Host) -> Stack:
        settings, report = self._settings, self._observer.report
        self._remote = RemoteGroups(
            settings.groups, settings.cluster.name, self._store, host, report
        )
        return Stack(
            settings.all_networks(),
            settings.users,
            settings.limits,
            settings.tids.layout(),
            host,
            report,
            groups=self._remote.applications,
        )


async def run_node(
    settings: Settings,
    name: str,
    *,
    standby: bool = False,
    http: str | None = None,
    task_status: trio.TaskStatus[RunningNode] = trio.TASK_STATUS_IGNORED,
) -> None:
    """Run a node until it has stopped. It counts as started once the cluster has accepted it."""
    await RunningNode(settings, name, standby, http).run(task_status)
