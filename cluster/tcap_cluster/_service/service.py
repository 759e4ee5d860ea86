"""The dialogues of one owned range. Everything that it does goes to the range's journal."""

from collections.abc import Callable
from functools import partial
from typing import Final

from msgspec.structs import replace

from tcap_cluster._api.indications import Signal
from tcap_cluster._service.backlog import Backlog
from tcap_cluster._service.delivery import Input
from tcap_cluster._service.events import ServiceEvent
from tcap_cluster._service.ledger import Ledger
from tcap_cluster._service.network import Network
from tcap_cluster._service.record import QUEUED, TALLY_KEY, Record, flags_of
from tcap_cluster._service.routing import CONSUMED, FIRST_TRAIN, find_network, route_in
from tcap_cluster._service.signals import (
    ABORT_SIGNAL,
    NOTICE_SIGNAL,
    TIMER_SIGNAL,
    TRAIN_SIGNAL,
    timer_signal,
)
from tcap_cluster._service.step import DEFAULT_QUALITY, Step
from tcap_cluster._service.stepper import Stepper, Subject, read_msu
from tcap_cluster._service.trains import add_segment, expire_train, move_train
from tcap_cluster._traffic import NO_TID, Arrival
from tcap_instance.errors import DecodeError
from tcap_instance.sccp.layer import Unitdata
from tcap_instance.tcap import model
from tcap_instance.tcap.causes import AbortCause
from tcap_instance.tcap.model import Message

# Dialogues can signal each other for ever. Past this many in one commit, the receivers are aborted.
_MAX_FOLLOW_UPS: Final = 4096


class Service:
    """Serves the inputs and timers of one range. None of its methods raises.

    Attributes:
        immediate: Replies that need no commit. The node sends them and empties the list.
        on_close: Called when the range is gone.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.on_close: set[Callable[[], None]] = set()
        self._shared = ledger.shared
        self._stepper = Stepper(ledger)
        self.immediate = self._stepper.immediate
        self._backlog = Backlog(ledger, self._stepper, self._resume)

    def serve(self, arrival: Arrival, now_ms: int, direct: bool) -> None:
        """Serve a message or a signal. `direct` says that it came straight from a gateway."""
        self._dispatch(arrival, now_ms, direct, True)
        self._settle(now_ms)

    def due(self, now_ms: int) -> list[int]:
        """The keys to `expire` in this tick."""
        return self.ledger.due(now_ms) if self.is_serving() else []

    def expire(self, key: int, now_ms: int) -> None:
        self._attend(key, now_ms)
        self._settle(now_ms)

    def condemn(self, key: int, now_ms: int) -> None:
        """Abort a dialogue that has killed a node, without running any of its application."""
        if key > TALLY_KEY:
            self.ledger.delete(key)
        elif key in self.ledger.records:
            self._shared.report(ServiceEvent.REDELIVERY_LIMIT, f"TID {key:x} has killed a node")
            self._abandon(key, now_ms)
            self._settle(now_ms)

    def dialogues(self) -> int:
        return self.ledger.incoming + self.ledger.outgoing

    def busy(self) -> bool:
        """Whether async handlers are running."""
        return self._backlog.is_busy()

    def pause(self) -> None:
        """Start no further handler or timer."""
        self._backlog.pause()

    def close(self) -> None:
        """The range is gone: cancel its handlers, and touch its journal no more."""
        self.ledger.closed = True
        self._backlog.close()
        while self.on_close:
            self.on_close.pop()()

    def is_serving(self) -> bool:
        return not self._backlog.paused

    def adopt(self, step: Step) -> None:
        """Apply a sealed step that was made outside any input."""
        self._stepper.apply(step, False)
        self._settle(step.now_ms())
        self._shared.host.wake()

    def _dispatch(self, arrival: Arrival, now_ms: int, direct: bool, is_new: bool) -> None:
        tid = NO_TID
        try:
            if arrival.signal:
                if arrival.signal == TRAIN_SIGNAL:
                    move_train(self.ledger, arrival.payload)
                else:
                    tid = arrival.tid
                    self._take_signal(tid, arrival, now_ms)
                return
            network = find_network(self._shared, arrival.network)
            if network is None:
                return
            tid = route_in(self._shared, network, arrival.payload)
            if tid <= FIRST_TRAIN:
                self._take_segment(network, FIRST_TRAIN - tid, arrival, now_ms)
            elif tid != CONSUMED:
                source = read_msu(network, arrival)
                if is_new and source.message is not None:
                    self._shared.counters.received.messages[source.message.kind] += 1
                self._take_msu(network, tid, source, now_ms, direct)
        except Exception as error:
            self._give_up(tid, error)

    def _settle(self, now_ms: int) -> None:
        """Serve what the steps so far have left for this range, within the same commit."""
        follow_ups, aborted, served = self._stepper.follow_ups, self._stepper.aborted, 0
        while aborted or follow_ups:
            if aborted:
                self._attend(aborted.pop(), now_ms)
                continue
            arrival = follow_ups.popleft()
            served += 1
            if served <= _MAX_FOLLOW_UPS:
                self._dispatch(arrival, now_ms, False, False)
            elif arrival.tid in self.ledger.records:
                detail = f"TID {arrival.tid:x}; one input led to {served} signals"
                self._shared.report(ServiceEvent.INPUT_OVERFLOW, detail)
                self._abandon(arrival.tid, now_ms)

    def _resume(self, tid: int) -> None:
        """A task has ended: its place goes to the next in line, and its dialogue moves on."""
        now_ms = self._shared.host.now_ms()
        waiting = self._backlog.next_in_line()
        while waiting != NO_TID:
            self.expire(waiting, now_ms)
            waiting = self._backlog.next_in_line()
        if flags_of(self.ledger.records.get(tid, b"")) & QUEUED:
            self.expire(tid, now_ms)
        self._settle(now_ms)
        self._shared.host.wake()

    def _take_segment(self, network: Network, train: int, arrival: Arrival, now_ms: int) -> None:
        ledger, shared = self.ledger, self._shared
        msu = add_segment(ledger, network, train, arrival.payload, now_ms)
        if msu is None:
            return
        whole, tid = replace(arrival, payload=msu), route_in(shared, network, msu)
        if tid >= 0 and shared.layout.instance_of(tid) != ledger.instance:
            ledger.journal.after_commit(partial(shared.host.reroute, whole))
        elif tid != CONSUMED:
            self._dispatch(whole, now_ms, False, True)

    def _take_msu(
        self, network: Network, tid: int, source: Input, now_ms: int, direct: bool
    ) -> None:
        unitdata, message = source.unitdata, source.message
        assert unitdata is not None
        subject = self._find(tid) if tid >= 0 else None
        if subject is not None and subject.network is not network:
            detail = f"TID {tid:x} of {subject.network.name!r} was named in {network.name!r}"
            self._shared.report(ServiceEvent.WRONG_NETWORK, detail)
            subject = None
        if message is None:
            self._shared.report(ServiceEvent.MESSAGE_RETURNED, f"cause {unitdata.return_cause}")
            if subject is not None:
                self._offer(subject, source, now_ms)
        elif subject is not None:
            self._offer(subject, source, now_ms)
        else:
            self._take_unassigned(network, source, unitdata, message, now_ms, direct)

    def _take_unassigned(
        self,
        network: Network,
        source: Input,
        unitdata: Unitdata,
        message: Message,
        now_ms: int,
        direct: bool,
    ) -> None:
        """A message of no open dialogue: the start of one, or a case for Q.774 table 7."""
        ledger, handlers = self.ledger, network.user(unitdata.ssn)
        assert handlers is not None  # SCCP admits no other subsystem
        record = Record(
            0, unitdata.ssn, network.sccp.default_quality, ledger.tenure, network.stored_name
        )
        subject = Subject(NO_TID, record, network, handlers)
        opening = message.kind == model.BEGIN or message.kind == model.UNIDIRECTIONAL
        if opening and message.fault is None:
            needs_task = source.needs_task(handlers)
            obstacle = self._obstacle(needs_task)
            if not obstacle:
                if needs_task:
                    subject.tid = ledger.allocate()
                    self._backlog.add(subject, source.arrival, now_ms)
                else:
                    self._stepper.run(subject, source, now_ms, b"", direct)
                return
            self._shared.report(ServiceEvent.INCOMING_LIMIT, obstacle)
            cause = AbortCause.RESOURCE_LIMITATION
        else:
            cause = AbortCause.UNRECOGNIZED_TID

        self._shared.host.faulty(network.name, source.arrival.payload)
        step = self._stepper.restore(subject, source.arrival, now_ms)
        own = network.sccp.answering_address(unitdata)
        reply = network.engine.refuse(message, cause)
        step.emit_to(model.ABORT, reply, unitdata.calling, own, unitdata.reply_to, DEFAULT_QUALITY)
        if len(reply):
            self._shared.counters.sent.count_abort(message.fault or cause)
        self._stepper.release(step, direct and opening)

    def _obstacle(self, needs_task: bool) -> str:
        """Why no new dialogue can be taken; empty if one can."""
        if self._shared.refusing:
            return "the node is overloaded"
        if not self.ledger.has_room(1, 0):
            return "max_incoming_dialogues is reached, or the range is full"
        if needs_task and not self._backlog.has_room():
            return "max_waiting_handlers is reached"
        return ""

    def _take_signal(self, tid: int, arrival: Arrival, now_ms: int) -> None:
        subject, name = self._find(tid) if 0 <= tid < TALLY_KEY else None, arrival.signal
        if subject is None:
            if name != NOTICE_SIGNAL and name != TIMER_SIGNAL:
                self._drop_signal(arrival)
            return
        jumps_queue = name == ABORT_SIGNAL and len(subject.record.queue) > 0
        if not jumps_queue or self._backlog.clear(subject, now_ms):
            self._offer(subject, Input(arrival, None, None), now_ms)

    def _drop_signal(self, arrival: Arrival) -> None:
        shared = self._shared
        shared.report(ServiceEvent.SIGNAL_DROPPED, f"TID {arrival.tid:x}")
        if arrival.signal != ABORT_SIGNAL:
            for handlers in shared.applications():
                for hook in handlers.undelivered:
                    shared.call_hook(hook, arrival.tid, Signal(arrival.signal, arrival.payload))

    def _attend(self, key: int, now_ms: int) -> None:
        try:
            self._expire(key, now_ms)
        except Exception as error:
            self._give_up(key, error)

    def _expire(self, key: int, now_ms: int) -> None:
        if key > TALLY_KEY:
            if key in self.ledger.records:
                expire_train(self.ledger, key, now_ms)
            return
        subject = self._find(key)
        if subject is None:
            return
        if len(subject.record.queue):  # left by the last owner, or by a task that has ended
            self.ledger.suspend(key)
            self._backlog.advance(key, now_ms)
        elif 0 < subject.record.deadline_ms <= now_ms:
            arrival = timer_signal(key, subject.record.deadline_ms)
            self._offer(subject, Input(arrival, None, None), now_ms)

    def _offer(self, subject: Subject, source: Input, now_ms: int) -> None:
        if len(subject.record.queue) or source.needs_task(subject.handlers):
            self._backlog.add(subject, source.arrival, now_ms)
        else:
            self._stepper.run(subject, source, now_ms, b"", False)

    def _find(self, tid: int) -> Subject | None:
        try:
            return self._stepper.find(tid)
        except DecodeError as error:
            self._give_up(tid, error)
            return None

    def _abandon(self, tid: int, now_ms: int) -> None:
        """Abort with no indication: the application's handlers are what must be stopped."""
        subject, cause = self._find(tid), AbortCause.RESOURCE_LIMITATION
        if subject is None:
            return
        try:
            if len(subject.record.queue):
                self._backlog.abandon(subject, cause, now_ms, False)
            else:
                source = Input(timer_signal(tid, now_ms), None, None)
                self._stepper.abandon(subject, source, cause, now_ms, False)
        except Exception as error:
            self._give_up(tid, error)

    def _give_up(self, key: int, error: Exception) -> None:
        """Drop a record that cannot be served. Its peer's next message gets a P-Abort."""
        if isinstance(error, DecodeError):
            self._shared.report(ServiceEvent.RECORD_UNUSABLE, f"TID {key:x}: {error.problem}")
        else:
            self._shared.failed(ServiceEvent.INTERNAL_ERROR, error)
        if key >= 0:
            self._backlog.forget(key)
            self.ledger.delete(key)
