"""Joins a node to its log, its trace, its HTTP routes and systemd's watchdog."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from functools import partial
from http import HTTPStatus
from typing import Final, TypeVar

import trio
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client import Metric as Family
from prometheus_client.registry import Collector

from tcap_cluster._gateways.status import GatewayStatus
from tcap_cluster._node.status import Histogram, NodeStatus
from tcap_cluster._observe import systemd
from tcap_cluster._observe.event_log import EventLog
from tcap_cluster._observe.http import Reply, serving
from tcap_cluster._observe.metrics import METRICS, Readings
from tcap_cluster._observe.tracer import Tracer
from tcap_cluster._service.counters import Counters
from tcap_cluster._settings import Settings

TICK_S: Final = 0.1
STALL_MIN_S: Final = 1.0
# systemd is told "ready" after this long in any case: a restart would not bring a gateway back.
START_UP_MAX_S: Final = 30.0
LOOP_DELAY_BOUNDS_US: Final = (2500, 10_000, 25_000, 100_000, 250_000, 1_000_000, 5_000_000)
EXPOSITION_TYPE: Final = "text/plain; version=0.0.4; charset=utf-8"

_log = logging.getLogger("tcap_cluster.health")

T = TypeVar("T")


class Observer(Collector):
    """Made before the node's other parts, which are given its `report` and its `tracer`."""

    def __init__(self, settings: Settings, name: str, http: str | None) -> None:
        self._events = EventLog(settings.log.events_per_minute)
        self.report = self._events.report
        self.tracer = Tracer(settings, name)
        self._http = http
        self._identity = {"cluster": settings.cluster.name, "node": name}
        self._stall_s = max(STALL_MIN_S, settings.cluster.lease_ms / 1000)
        self._loop_delays = Histogram(LOOP_DELAY_BOUNDS_US)
        self._ticked_s = time.monotonic()
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def reconfigure(self, settings: Settings) -> None:
        self._events.events_per_minute = settings.log.events_per_minute
        self.tracer.reconfigure(settings)

    async def run(
        self,
        node: Callable[[], NodeStatus],
        service: Callable[[], Counters],
        gateways: Callable[[], list[GatewayStatus]],
        unsent: Callable[[], Mapping[str, int]],
        *,
        task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED,
    ) -> None:
        """Runs until cancelled. The four sources are called on this thread only."""
        self._token = trio.lowlevel.current_trio_token()
        self._node = node
        self._read: Callable[[], Readings] = lambda: Readings(
            node(),
            service(),
            gateways(),
            unsent(),
            self._events.counts,
            self._loop_delays,
            self.tracer.enabled,
            self.tracer.written,
        )
        routes = {"/metrics": self._metrics, "/healthz": self._health, "/readyz": self._readiness}
        with contextlib.ExitStack() as stack:
            stack.callback(self.tracer.close)
            if self._http is not None:
                guarded = {path: partial(self._unless_stalled, routes[path]) for path in routes}
                port = stack.enter_context(serving(self._http, guarded))
                _log.info("HTTP is served on %s:%d", self._http.rpartition(":")[0], port)
            task_status.started()
            await self._tick_forever()

    def collect(self) -> Iterator[Family]:
        yield from self._on_loop(self._families)

    async def _tick_forever(self) -> None:
        started_s = self._ticked_s = time.monotonic()
        announced = False
        while True:
            await trio.sleep(TICK_S)
            now_s = time.monotonic()
            delay_s = max(0.0, now_s - self._ticked_s - TICK_S)
            self._ticked_s = now_s
            self._loop_delays.observe(int(delay_s * 1e6))
            if delay_s > self._stall_s:
                _log.warning("the event loop stalled for %.1f s", delay_s)
            self._events.tick(now_s)
            self.tracer.tick()
            if systemd.is_listening():
                status = self._node()
                if announced or status.ready or now_s - started_s > START_UP_MAX_S:
                    first = [] if announced else ["READY=1"]
                    announced = True
                    systemd.notify(*first, "WATCHDOG=1", f"STATUS={_condition(status)}")

    def _families(self) -> list[Family]:
        readings = self._read()
        return [metric.family(readings, self._identity) for metric in METRICS]

    # The rest runs in the threads of the HTTP server.

    def _on_loop(self, function: Callable[[], T]) -> T:
        """Raises TimeoutError if the event loop does not get round to it."""
        future: Future[T] = Future()

        def call() -> None:
            try:
                future.set_result(function())
            except Exception as error:  # it would end the node
                future.set_exception(error)

        self._token.run_sync_soon(call)
        return future.result(self._stall_s)

    def _unless_stalled(self, route: Callable[[], Reply]) -> Reply:
        """Checking first keeps requests from piling up in a loop that has stalled."""
        with contextlib.suppress(TimeoutError, trio.RunFinishedError):
            if time.monotonic() - self._ticked_s <= self._stall_s + TICK_S:
                return route()
        silent_s = time.monotonic() - self._ticked_s
        return Reply(HTTPStatus.SERVICE_UNAVAILABLE, f"stalled for {silent_s:.1f} s\n")

    def _metrics(self) -> Reply:
        return Reply(HTTPStatus.OK, generate_latest(self._registry).decode(), EXPOSITION_TYPE)

    def _health(self) -> Reply:
        return Reply(HTTPStatus.OK, "alive\n")

    def _readiness(self) -> Reply:
        status = self._on_loop(self._node)
        code = HTTPStatus.OK if status.ready else HTTPStatus.SERVICE_UNAVAILABLE
        return Reply(code, _condition(status) + "\n")


def _condition(status: NodeStatus) -> str:
    """One line on whether a node is ready, and if not, what it lacks."""
    if status.ready:
        return f"ready: {status.role}"
    if not status.store_connected:
        return "not ready: the store does not answer"
    lack = {"active": "no gateway has made it active", "standby": "it is catching up"}
    return f"not ready: {lack.get(status.role, f'it is {status.role}')}"
