"""Getting each message to the range that it belongs to."""

from collections import deque
from typing import Any, Final

from tcap_cluster._node.context import Context
from tcap_cluster._node.events import NodeEvent
from tcap_cluster._node.owned_range import OwnedRange
from tcap_cluster._service.routing import ANY_RANGE, CONSUMED, FIRST_TRAIN
from tcap_cluster._traffic import NO_TID, Arrival
from tcap_replication.inbox import InboxSender

ARRIVAL_OVERHEAD_OCTETS: Final = 48


class Router:
    """A message waits in an owned range, in a sender to an inbox, or until its range is known."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self.local: dict[int, OwnedRange] = {}  # the ranges that take input here
        self.senders: dict[int, InboxSender] = {}
        self._known: list[int] = []
        self._is_known: set[int] = set()
        self._staffed: list[int] = []
        self._unrouted: deque[tuple[int, int, Arrival]] = deque()  # with when it came, and target
        self._serial = 0
        self._turn = 0

    def backlog(self) -> int:
        count = len(self._unrouted)
        for owned in self.local.values():
            count += len(owned.waiting)
        for sender in self.senders.values():
            count += sender.pending
        return count

    def awaits_survey(self) -> bool:
        return len(self._unrouted) > 0

    def next_serial(self) -> int:
        self._serial += 1
        return self._serial

    def receive(self, network: str, msus: list[bytes]) -> None:
        """Take what a gateway has sent."""
        context = self._context
        route = context.stack.route
        # As Any, a compiled build makes an object of each once, and not for every message.
        boot: Any = context.session.boot
        now_us: Any = context.clock.store_us()
        limit, backlog = context.options.backlog_messages, self.backlog()
        home = self.any_local()
        for msu in msus:
            target = route(network, msu)
            if target == CONSUMED:
                continue
            if backlog >= (limit // 2 if target == ANY_RANGE else limit):
                context.report(NodeEvent.BACKLOG_FULL, f"{backlog} wait")
                continue
            backlog += 1
            self._serial += 1
            tid = target if target >= 0 else NO_TID
            arrival = Arrival(boot, self._serial, now_us, network, msu, "", tid)
            if target == ANY_RANGE and home is not None:
                home.waiting.append(arrival)
            else:
                self._dispatch(arrival, target)

    def reroute(self, arrival: Arrival) -> None:
        """Take a signal, or a message that has been put together from its segments."""
        context = self._context
        if self.backlog() >= context.options.backlog_messages:
            context.report(NodeEvent.BACKLOG_FULL, "a signal or a reassembled message")
        elif arrival.signal:
            self._dispatch(arrival, arrival.tid)
        else:
            target = context.stack.route(arrival.network, arrival.payload)
            arrival.tid = target if target >= 0 else NO_TID
            if target != CONSUMED:
                self._dispatch(arrival, target)

    def forward(self, instance: int, arrival: Arrival) -> None:
        sender = self.senders.get(instance)
        if sender is None:
            keys = self._context.keys.of_range(instance)
            sender = self.senders[instance] = InboxSender(self._context.session, keys)
        sender.add(arrival, len(arrival.payload) + ARRIVAL_OVERHEAD_OCTETS)
        self._context.counters.forwarded_out += 1

    def any_local(self) -> OwnedRange | None:
        """The owned ranges in turn, so that each is worth handing over one day."""
        if not self.local:
            return None
        self._turn += 1
        return list(self.local.values())[self._turn % len(self.local)]

    def learn(self, known: list[int], staffed: list[int], complete_as_of_ms: int) -> None:
        """Take the ranges that existed at that time, and those of them with an owner."""
        self._known, self._is_known, self._staffed = known, set(known), staffed
        unrouted, self._unrouted = self._unrouted, deque()
        for came_ms, target, arrival in unrouted:
            # The TID of a range that does not exist is unassigned, and any owner can say so.
            placed = self._place(arrival, target) or (
                came_ms < complete_as_of_ms and self._place(arrival, ANY_RANGE)
            )
            if not placed:
                self._unrouted.append((came_ms, target, arrival))

    def _dispatch(self, arrival: Arrival, target: int) -> None:
        if not self._place(arrival, target):
            self._unrouted.append((self._context.clock.local_ms(), target, arrival))

    def _place(self, arrival: Arrival, target: int) -> bool:
        if target >= 0:
            instance = self._context.layout.instance_of(target)
        elif not self._known:
            return False
        elif target == ANY_RANGE:
            instance = self._any_range()
        else:
            instance = _range_of_train(FIRST_TRAIN - target, self._known)
        owned = self.local.get(instance)
        if owned is not None:
            owned.waiting.append(arrival)
        elif instance in self._is_known:
            self.forward(instance, arrival)
        else:
            return False
        return True

    def _any_range(self) -> int:
        owned = self.any_local()
        if owned is not None:
            return owned.instance
        self._turn += 1
        candidates = self._staffed or self._known
        return candidates[self._turn % len(candidates)]


def _range_of_train(train: int, known: list[int]) -> int:
    """Rendezvous hashing: when a range is opened, the only trains that move are those it wins."""
    best, best_weight = 0, -1
    for instance in known:
        mixed = ((train ^ instance * 0x9E3779B1) & 0xFFFFFFFF) * 0x2545F491 & 0xFFFFFFFF
        weight = (mixed ^ mixed >> 15) * 0x2C1B3C6D & 0xFFFFFFFF
        if weight > best_weight:
            best, best_weight = instance, weight
    return best
