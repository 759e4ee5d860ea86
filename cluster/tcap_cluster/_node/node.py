"""A whole node, without sockets or tasks. `process` runs one under trio, and so do simulations.

Three things drive it: `receive` with what a gateway sent, `advance` after the store's replies, and
`poll` when the alarm that it has set goes off.
"""

from collections.abc import Callable
from typing import Final

from tcap_cluster._node.activity import Activity
from tcap_cluster._node.context import Context
from tcap_cluster._node.events import NodeEvent
from tcap_cluster._node.membership import Membership
from tcap_cluster._node.options import ClusterOptions, TidOptions
from tcap_cluster._node.ports import Gateways, Tracer
from tcap_cluster._node.router import Router
from tcap_cluster._node.status import NodeStatus
from tcap_cluster._service.host import Host
from tcap_cluster._service.service import Service
from tcap_cluster._service.stack import Stack
from tcap_cluster._traffic import Arrival
from tcap_instance.events import Report
from tcap_replication.clock import Clock
from tcap_replication.entry import FORMAT
from tcap_replication.session import Session
from tcap_replication.store import Store, StoreError

TICK_US: Final = 20_000


class Node:
    def __init__(
        self,
        *,
        options: ClusterOptions,
        tids: TidOptions,
        name: str,
        boot: int,
        standby: bool,
        store: Store,
        gateways: Gateways,
        clock: Clock,
        alarm: Callable[[int], None],
        make_stack: Callable[[Host], Stack],
        tracer: Tracer,
        report: Report,
    ) -> None:
        """`alarm(us)` asks for a `poll` after that long, or sooner."""
        self._alarm = alarm
        self._report = report
        self._clock = clock
        self._store = store
        session = Session(store, clock, name, boot, options.lease_ms, self._on_store_error)
        self.stack = make_stack(self)
        self._context = context = Context(
            options, tids.layout(), session, self.stack, gateways, tracer, report
        )
        self._router = Router(context)
        terms = f"format {FORMAT.decode()} and {tids.describe()}"
        self._membership = Membership(context, self._router, terms, standby, self._on_change)
        self._owned = self._membership.holdings.owned
        self._activity = Activity(context, self._membership)
        self._next_tick_us = 0
        self._stop_by_ms: int | None = None
        self.stopped = False
        self.failure: str | None = None  # why it has stopped, unless all went as planned
        self.store_error = ""  # the last one

    def has_joined(self) -> bool:
        return self._membership.registry.survey is not None

    def receive(self, network: str, msus: list[bytes]) -> None:
        tracer = self._context.tracer
        if tracer.enabled:
            tracer.traffic(False, network, msus)
        self._router.receive(network, msus)
        self.advance()

    def advance(self) -> None:
        """Serve what is waiting, and put all that follows from it on its way."""
        router = self._router
        self._membership.registry.flush()
        for sender in router.senders.values():
            sender.flush()
        if self._owned:
            self._store.flush()  # other nodes need not wait for our own steps
            self.stack.refusing = self._is_overloaded()
        for owned in self._owned.values():
            again_us = owned.work()
            if again_us >= 0:
                self._alarm(again_us)
        self._store.flush()
        for owned in self._owned.values():
            owned.send_immediate()

    def poll(self) -> None:
        now_us = self._clock.local_us()
        if now_us >= self._next_tick_us:
            self._next_tick_us = now_us + TICK_US
            self._tick()
        self.advance()
        self._alarm(max(0, self._next_tick_us - self._clock.local_us()))

    def stop(self) -> None:
        """Begin a planned stop. `stopped` turns true when it is over."""
        if self._stop_by_ms is None:
            now_ms, timeout_ms = self._clock.local_ms(), self._context.options.stop_timeout_ms
            self._stop_by_ms = now_ms + timeout_ms
            self._membership.stop(now_ms + timeout_ms // 2)
            self.wake()

    def status(self) -> NodeStatus:
        membership, lease_ms = self._membership, self._context.options.lease_ms
        view, followers = membership.view, membership.holdings.followers
        ready = membership.is_ready()
        role = "active" if self._owned else "standby" if membership.stands_by else "joining"
        standbys = [{peer.boot for peer in view.standbys_for(each)} for each in view.ranges]
        return NodeStatus(
            ready=ready,
            role=role if self._stop_by_ms is None else "leaving",
            dialogues={each: owned.service.dialogues() for each, owned in self._owned.items()},
            lag_ms={each: follower.lag_ms() for each, follower in followers.items()},
            backlog=self._router.backlog(),
            overloaded=self._is_overloaded(),
            store_connected=self.has_joined() and self._activity.silence_ms() < lease_ms,
            ranges=len(view.ranges),
            ranges_without_owner=sum(tenure.holder is None for tenure in view.ranges.values()),
            ranges_without_standby=sum(not boots for boots in standbys),
            standbys_ready=len(set.intersection(*standbys)) if standbys else 0,
            counters=self._context.counters,
        )

    def _tick(self) -> None:
        if self.has_joined():
            self.stack.tick(self._clock.store_ms())
        for sender in self._router.senders.values():
            sender.tick()
        for owned in list(self._owned.values()):
            owned.tick()
        for follower in self._membership.holdings.followers.values():
            follower.tick()
        self._activity.update()
        self._membership.tick()
        if self._membership.refusal is not None:
            self.stopped, self.failure = True, self._membership.refusal
        elif self._stop_by_ms is not None:
            self._go_on_stopping(self._stop_by_ms)

    def _go_on_stopping(self, stop_by_ms: int) -> None:
        membership, backlog = self._membership, self._router.backlog()
        if self._owned:
            unfinished = f"range {min(self._owned)} was not handed over"
        elif backlog:
            unfinished = f"{backlog} messages were not passed on"
        elif self._activity.wanted or not self._context.gateways.is_quiet():
            unfinished = "a gateway did not confirm that it has stopped sending"
        elif membership.registry.has_left or not self.status().store_connected:
            self.stopped = True
            return
        elif membership.holdings.is_taking():
            unfinished = "a claim for a range was not decided"
        else:
            membership.leave()
            unfinished = "the store did not confirm that the node has left"
        if self._clock.local_ms() >= stop_by_ms:
            timeout_ms = self._context.options.stop_timeout_ms
            self.stopped, self.failure = True, f"stopped after {timeout_ms} ms, but {unfinished}"

    def _is_overloaded(self) -> bool:
        limit = self._context.options.backlog_messages // 4
        return self._membership.registry.store_is_full or self._router.backlog() >= limit

    def _on_change(self) -> None:
        self._activity.update()

    def _on_store_error(self, error: Exception) -> None:
        self.store_error = str(error)
        failed = isinstance(error, StoreError)
        self._report(NodeEvent.STORE_ERROR if failed else NodeEvent.INPUT_UNREADABLE, str(error))

    # What the service asks of its host.

    def now_ms(self) -> int:
        return self._clock.store_ms()

    def wake(self) -> None:
        self._alarm(0)

    def reroute(self, arrival: Arrival) -> None:
        self._router.reroute(arrival)
        self.wake()

    def send_now(self, network: str, msus: list[bytes]) -> None:
        if self._activity.wanted:
            self._context.transmit(network, msus)

    def any_service(self) -> Service | None:
        owned = self._router.any_local()
        return None if owned is None else owned.service

    def new_key(self) -> tuple[int, int]:
        return self._context.session.boot, self._router.next_serial()

    def faulty(self, network: str, msu: bytes) -> None:
        self._context.tracer.fault(network, msu)
