"""Steps from beginning to end: restored from a record, delivered, sealed, and applied."""

from collections import deque
from functools import partial

from tcap_cluster._service import sections
from tcap_cluster._service.delivery import Delivery, Input
from tcap_cluster._service.events import ServiceEvent
from tcap_cluster._service.handlers import Handlers, Unanswered
from tcap_cluster._service.ledger import Ledger
from tcap_cluster._service.network import Network
from tcap_cluster._service.record import CALL, OUTGOING, Record, unpack_record
from tcap_cluster._service.signals import ABORTED_SIGNAL, follow_up
from tcap_cluster._service.step import Effects, Step
from tcap_cluster._traffic import NO_TID, Arrival, Outgoing
from tcap_instance.errors import DecodeError
from tcap_instance.sccp.layer import NOT_RETURNED
from tcap_instance.tcap.causes import AbortCause
from tcap_instance.tcap.model import Abort


class Subject:
    """A dialogue at rest, with the network and the application that it belongs to."""

    def __init__(self, tid: int, record: Record, network: Network, handlers: Handlers) -> None:
        self.tid = tid
        self.record = record
        self.network = network
        self.handlers = handlers

    def read(self, arrival: Arrival) -> Input:
        """Decode an arrival that is known to be for this dialogue."""
        return Input(arrival, None, None) if arrival.signal else read_msu(self.network, arrival)


def read_msu(network: Network, arrival: Arrival) -> Input:
    unitdata = network.sccp.decode(arrival.payload)
    returned = unitdata.return_cause != NOT_RETURNED
    return Input(arrival, unitdata, None if returned else network.engine.read(unitdata.data))


class Stepper:
    """Turns inputs into changes to a ledger.

    Attributes:
        immediate: Replies that leave no state behind, and so need no commit.
        follow_ups: Inputs for this range that must be served before the next commit.
        aborted: The TIDs of dialogues that the stack has aborted. Each has the indication of that
            at the head of its queue.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.immediate: list[Outgoing] = []
        self.follow_ups: deque[Arrival] = deque()
        self.aborted: list[int] = []
        self._ledger = ledger
        self._shared = ledger.shared
        self._signals_sent = 0

    def find(self, tid: int) -> Subject | None:
        """The open dialogue with this TID. Raises DecodeError if its record is of no use."""
        packed = self._ledger.records.get(tid)
        if packed is None:
            return None
        shared, record = self._shared, unpack_record(packed)
        network = shared.stored_networks.get(record.network)
        handlers = None if network is None else network.user(record.ssn)
        if network is None or handlers is None:
            place = f"subsystem {record.ssn} of network {record.network.decode()!r}"
            raise DecodeError(f"no application serves {place}", 0)
        return Subject(tid, record, network, shared.caller if record.flags & CALL else handlers)

    def restore(self, subject: Subject, arrival: Arrival, now_ms: int) -> Step:
        network, handlers = subject.network, subject.handlers
        return Step(self._ledger, network, handlers, subject.record, subject.tid, arrival, now_ms)

    def run(self, subject: Subject, source: Input, now_ms: int, queue: bytes, direct: bool) -> None:
        """Serve an input that meets no async handler. `queue` is what stays behind it."""
        delivery = Delivery(self.restore(subject, source.arrival, now_ms), source)
        failure: BaseException | None = None
        try:
            delivery.run()
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # not even sys.exit() may stop the node
            failure = error
        self.complete(subject, delivery, failure, queue, direct)

    def complete(
        self,
        subject: Subject,
        delivery: Delivery,
        failure: BaseException | None,
        queue: bytes,
        direct: bool,
    ) -> None:
        """Apply all that the handlers did or, if they failed, none of it."""
        step = delivery.step
        if failure is None:
            try:
                step.seal(queue)
            except Exception as error:
                failure = error
        if isinstance(failure, Unanswered):
            step.retire()
            step = self.restore(subject, step.arrival, step.now_ms())
            Delivery(step, delivery.source)
            self._abort_and_indicate(step, AbortCause.RESOURCE_LIMITATION, queue, True)
        elif failure is not None:
            step.retire()
            self._shared.failed(ServiceEvent.HANDLER_FAILED, failure)
            step = self._without_handlers(subject, delivery.source, step.now_ms(), queue)
        if delivery.faulty:
            self._shared.host.faulty(subject.network.name, step.arrival.payload)
        self.apply(step, direct)

    def abandon(
        self, subject: Subject, source: Input, cause: AbortCause, now_ms: int, indicate: bool
    ) -> None:
        """Abort a dialogue without serving `source`, which may hold the peer's TID."""
        step = self.restore(subject, source.arrival, now_ms)
        if source.message is not None:
            Delivery(step, source)
        if indicate:
            self._abort_and_indicate(step, cause, b"")
        else:
            step.abandon(cause)
        self.apply(step, False)

    def apply(self, step: Step, direct: bool) -> None:
        """Make a sealed step part of the next commit."""
        self._signals_sent = 0
        self._apply(step, direct and step.tid == NO_TID and step.effects is None)
        step.retire()

    def release(self, step: Step, stateless: bool) -> None:
        """Pass a step's messages on."""
        for kind in step.outgoing_kinds:
            self._shared.counters.sent.messages[kind] += 1
        for message in step.outgoing:
            if stateless:
                self.immediate.append(message)
            else:
                self._ledger.journal.send(message)

    def _apply(self, step: Step, stateless: bool) -> None:
        ledger, counters, packed = self._ledger, self._shared.counters, step.packed
        if not len(step.record.machine):
            (counters.sent if step.record.flags & OUTGOING else counters.received).dialogues += 1
        if packed is not None:
            ledger.put(step.tid, packed)
        else:
            counters.dialogues_ended += 1
            if step.tid != NO_TID:
                ledger.delete(step.tid)
            if step.abort_cause is not None:
                counters.sent.count_abort(step.abort_cause)
        self.release(step, stateless)
        if step.effects is not None:
            self._apply_effects(step.effects, step.arrival)

    def _apply_effects(self, effects: Effects, cause: Arrival) -> None:
        shared, journal = self._shared, self._ledger.journal
        for tid, name, payload in effects.signals:
            signal = follow_up(cause, self._signals_sent, tid, name, payload)
            self._signals_sent += 1
            if shared.layout.instance_of(tid) == self._ledger.instance:
                self.follow_ups.append(signal)
            else:
                journal.after_commit(partial(shared.host.reroute, signal))
        for action in effects.actions:
            journal.after_commit(partial(shared.call_hook, action))
        for opened in effects.opened:
            self._apply(opened, False)

    def _without_handlers(self, subject: Subject, source: Input, now_ms: int, queue: bytes) -> Step:
        """The step again, from the record, as if the application had not been there."""
        if not subject.network.engine.options.abort_on_user_error:
            step = self.restore(subject, source.arrival, now_ms)
            Delivery(step, source).skip()
            try:
                step.seal(queue)
            except Exception as error:  # what an earlier input left pending cannot be sent
                self._shared.failed(ServiceEvent.HANDLER_FAILED, error)
            else:
                return step
        step = self.restore(subject, source.arrival, now_ms)
        Delivery(step, source)
        self._abort_and_indicate(step, AbortCause.USER, queue)
        return step

    def _abort_and_indicate(
        self, step: Step, cause: AbortCause, queue: bytes, was_seen: bool = False
    ) -> None:
        """Abort now. An application that may hold something for the dialogue is told next."""
        handlers = step.handlers
        listens = Abort in handlers.indications or handlers.after_input is not None
        is_news = step.is_open() and (was_seen or len(step.record.machine) > 0)
        step.abandon(cause)
        if listens and is_news:
            news = follow_up(step.arrival, 0, step.tid, ABORTED_SIGNAL, cause.encode())
            rest = sections.decode_queue(queue) if len(queue) else []
            step.linger(sections.encode([sections.Queued(news), *rest]))
            self.aborted.append(step.tid)
