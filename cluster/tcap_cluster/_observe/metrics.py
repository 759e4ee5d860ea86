"""Every metric: its name, its meaning, and where its values come from."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, Final

from prometheus_client import Metric as Family

from tcap_cluster._gateways.status import GatewayStatus, Loss
from tcap_cluster._node.status import Histogram, NodeStatus
from tcap_cluster._observe.build import build, version
from tcap_cluster._observe.event_log import known_events, layer_of
from tcap_cluster._service.counters import MESSAGE_TYPES, Counters, Flow
from tcap_instance.events import EventCategory, EventType
from tcap_instance.tcap.causes import AbortCause, Problem

ROLES: Final = ("joining", "active", "standby", "leaving")
GATEWAY_STATES: Final = ("down", "connected", "inactive", "active")
_BUILD: Final = (version(), build())


@dataclass(frozen=True)
class Readings:
    """What a node's parts have counted. Read it on the thread that runs them."""

    node: NodeStatus
    service: Counters
    gateways: list[GatewayStatus]
    unsent: Mapping[str, int]  # by `Loss`
    events: Mapping[EventType, int]
    loop_delays: Histogram
    tracing: bool
    traced: int


Row = tuple[Any, ...]  # the values of the labels, and then the metric's


@dataclass(frozen=True)
class Metric:
    """`read` gives the value or, if there are labels, rows."""

    kind: str
    name: str
    meaning: str
    labels: tuple[str, ...]
    read: Callable[[Readings], Any]

    def family(self, readings: Readings, identity: dict[str, str]) -> Family:
        family = Family(self.name.removesuffix("_total"), self.meaning, self.kind)
        rows = self.read(readings) if self.labels else [(self.read(readings),)]
        for *values, value in rows:
            labels = identity | dict(zip(self.labels, map(str, values), strict=True))
            if not isinstance(value, Histogram):
                family.add_sample(self.name, labels, value)
                continue
            bounds = [str(bound_us / 1e6) for bound_us in value.bounds_us] + ["+Inf"]
            for bound, count in zip(bounds, accumulate(value.counts), strict=True):
                family.add_sample(f"{self.name}_bucket", labels | {"le": bound}, count)
            family.add_sample(f"{self.name}_count", labels, sum(value.counts))
            family.add_sample(f"{self.name}_sum", labels, value.sum_us / 1e6)
        return family


def _of_kind(kind: str) -> Callable[[str, str, Callable[[Readings], Any]], Metric]:
    def define(name_and_labels: str, meaning: str, read: Callable[[Readings], Any]) -> Metric:
        name, *labels = name_and_labels.split()
        return Metric(kind, name, meaning, tuple(labels), read)

    return define


_counter, _gauge, _histogram = map(_of_kind, ("counter", "gauge", "histogram"))


def _each_way(rows: Callable[[Flow], Iterable[Row]]) -> Callable[[Readings], list[Row]]:
    return lambda now: [
        (direction, *row)
        for direction, flow in (("in", now.service.received), ("out", now.service.sent))
        for row in rows(flow)
    ]


def _each_gateway(
    rows: Callable[[GatewayStatus], Iterable[Row]],
) -> Callable[[Readings], list[Row]]:
    return lambda now: [(gateway.name, *row) for gateway in now.gateways for row in rows(gateway)]


def _from_zero(kinds: Iterable[str], counts: Mapping[str, int]) -> Iterable[Row]:
    """With every kind from the start, since `increase` misses the first count of a new series."""
    return (dict.fromkeys(kinds, 0) | dict(counts)).items()


def _events(now: Readings) -> Iterator[Row]:
    for event in known_events():
        yield layer_of(event), event.category, event.name.lower(), now.events.get(event, 0)


def _drops(now: Readings) -> Iterator[Row]:
    for layer, category, event, count in _events(now):
        # One event of the gateways stands for many messages, so the pool's own counts are used.
        if category == EventCategory.DISCARD and layer != "gateway":
            yield layer, event, count
    for reason, count in _from_zero(Loss, now.unsent):
        yield "gateway", reason, count


METRICS: Final = (
    _gauge(
        "tcap_build_info version build",
        "Always 1. The build is compiled or interpreted.",
        lambda now: [(*_BUILD, 1)],
    ),
    _gauge(
        "tcap_node_role role",
        "1 for the node's role: joining, active, standby or leaving.",
        lambda now: [(role, role == now.node.role) for role in ROLES],
    ),
    _gauge("tcap_node_ready", "1 while /readyz answers 200.", lambda now: now.node.ready),
    _gauge(
        "tcap_node_overloaded",
        "1 while new dialogues are refused.",
        lambda now: now.node.overloaded,
    ),
    _gauge(
        "tcap_node_backlog_messages",
        "Messages that wait to be served or forwarded.",
        lambda now: now.node.backlog,
    ),
    _histogram(
        "tcap_node_loop_delay_seconds",
        "How late the event loop woke a timer. A delay near the lease risks the node's ranges.",
        lambda now: now.loop_delays,
    ),
    _counter(
        "tcap_messages_total direction type",
        "TCAP messages. ANSI's query, conversation and response count as begin, continue and end.",
        _each_way(lambda flow: zip(MESSAGE_TYPES, flow.messages, strict=True)),
    ),
    _gauge(
        "tcap_dialogues_open range",
        "Open dialogues in each range that the node owns.",
        lambda now: now.node.dialogues.items(),
    ),
    _counter(
        "tcap_dialogues_begun_total direction",
        "Dialogues begun by peers (in) and by applications (out).",
        _each_way(lambda flow: [(flow.dialogues,)]),
    ),
    _counter(
        "tcap_dialogues_ended_total",
        "Dialogues that ended here, in any way.",
        lambda now: now.service.dialogues_ended,
    ),
    _counter(
        "tcap_invokes_total direction",
        "Operations invoked by peers (in) and by applications (out).",
        _each_way(lambda flow: [(flow.invokes,)]),
    ),
    _counter(
        "tcap_aborts_total direction cause",
        "Aborts by peers (in), and decided here (out).",
        _each_way(lambda flow: _from_zero(AbortCause, flow.aborts)),
    ),
    _counter(
        "tcap_rejects_total direction problem",
        "Components rejected by peers (in), and here (out).",
        _each_way(lambda flow: _from_zero(Problem, flow.rejects)),
    ),
    _counter(
        "tcap_timeouts_total timer",
        "Expiries of the invoke timer and of the idle timer.",
        lambda now: [("invoke", now.service.invoke_timeouts), ("idle", now.service.idle_timeouts)],
    ),
    _counter(
        "tcap_messages_dropped_total layer reason",
        "Messages not served or not sent: the discard events, and output that no gateway took.",
        _drops,
    ),
    _counter("tcap_events_total layer category event", "Events, logged or not.", _events),
    _counter(
        "tcap_messages_forwarded_total direction",
        "Messages passed to another range's inbox (out), and served from an inbox (in).",
        lambda now: [
            ("in", now.node.counters.forwarded_in),
            ("out", now.node.counters.forwarded_out),
        ],
    ),
    _gauge("tcap_store_up", "1 while the store answers.", lambda now: now.node.store_connected),
    _histogram(
        "tcap_commit_duration_seconds",
        "From giving a log entry to the store until it is confirmed.",
        lambda now: now.node.counters.commits,
    ),
    _gauge(
        "tcap_replication_lag_seconds range",
        "For each range that the node copies, how long ago the copy was known to be current.",
        lambda now: [(instance, lag_ms / 1000) for instance, lag_ms in now.node.lag_ms.items()],
    ),
    _counter(
        "tcap_takeovers_total",
        "Ranges taken from an owner that did not hand them over.",
        lambda now: now.node.counters.takeovers,
    ),
    _histogram(
        "tcap_takeover_duration_seconds",
        "From finding a range without an owner to serving it.",
        lambda now: now.node.counters.takeover_times,
    ),
    _counter(
        "tcap_handovers_total",
        "Ranges that the node released on purpose.",
        lambda now: now.node.counters.handovers,
    ),
    _counter(
        "tcap_depositions_total",
        "Ranges that the node lost to another's claim.",
        lambda now: now.node.counters.depositions,
    ),
    _counter(
        "tcap_messages_in_doubt_total",
        "Messages that an earlier owner had committed, and may or may not have sent.",
        lambda now: now.node.counters.in_doubt,
    ),
    _counter(
        "tcap_redeliveries_total",
        "Inputs given to an async handler again after a takeover.",
        lambda now: now.service.redeliveries,
    ),
    _gauge(
        "tcap_ranges", "Ranges in the cluster, as the node sees it.", lambda now: now.node.ranges
    ),
    _gauge(
        "tcap_ranges_without_owner",
        "Ranges of the cluster that nobody serves.",
        lambda now: now.node.ranges_without_owner,
    ),
    _gauge(
        "tcap_ranges_without_standby",
        "Ranges of the cluster that no standby has a current copy of. 0 is N+1.",
        lambda now: now.node.ranges_without_standby,
    ),
    _gauge(
        "tcap_standbys_ready",
        "Standbys in the cluster that have caught up.",
        lambda now: now.node.standbys_ready,
    ),
    _gauge(
        "tcap_gateway_state gateway state",
        "1 for the node's state at a gateway: down, connected, inactive or active.",
        _each_gateway(lambda each: [(state, state == each.state) for state in GATEWAY_STATES]),
    ),
    _gauge(
        "tcap_gateway_associations gateway",
        "Open associations. Only a listener has more than one.",
        _each_gateway(lambda each: [(each.associations,)]),
    ),
    _counter(
        "tcap_gateway_connects_total gateway",
        "Associations established.",
        _each_gateway(lambda each: [(each.connects,)]),
    ),
    _counter(
        "tcap_gateway_messages_total gateway direction",
        "M3UA DATA messages.",
        _each_gateway(lambda each: [("in", each.received), ("out", each.sent)]),
    ),
    _gauge(
        "tcap_gateway_backlog_bytes gateway",
        "Output that waits for the gateway to read.",
        _each_gateway(lambda each: [(each.backlog_octets,)]),
    ),
    _gauge(
        "tcap_gateway_impaired_destinations gateway",
        "Point codes, or ranges of them, that the gateway calls unavailable or restricted.",
        _each_gateway(lambda each: [(each.unavailable,)]),
    ),
    _gauge(
        "tcap_gateway_paths gateway state",
        "SCTP paths that are up, and down.",
        _each_gateway(
            lambda each: [
                ("up", sum(each.paths.values())),
                ("down", len(each.paths) - sum(each.paths.values())),
            ]
        ),
    ),
    _gauge("tcap_trace_enabled", "1 while a trace is on.", lambda now: now.tracing),
    _counter("tcap_trace_messages_total", "Messages written to traces.", lambda now: now.traced),
)
