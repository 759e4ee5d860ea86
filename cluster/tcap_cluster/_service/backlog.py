"""Inputs that meet an async handler, and those that wait behind them.

They are queued in their dialogue's record. The first is started once that is committed, and leaves
the queue in the commit that holds its effects. So a new owner finds whatever was not finished.
"""

import inspect
from collections import OrderedDict
from collections.abc import Callable
from functools import partial

import trio

from tcap_cluster._api.errors import OperationError
from tcap_cluster._service import sections
from tcap_cluster._service.delivery import Delivery
from tcap_cluster._service.events import ServiceEvent
from tcap_cluster._service.handlers import Mistyped
from tcap_cluster._service.ledger import Ledger
from tcap_cluster._service.record import unpack_record
from tcap_cluster._service.sections import Queued
from tcap_cluster._service.signals import ABORTED_SIGNAL
from tcap_cluster._service.stepper import Stepper, Subject
from tcap_cluster._traffic import NO_TID, Arrival
from tcap_instance.tcap.causes import AbortCause
from tcap_instance.tcap.errors import LimitError


class Backlog:
    """The async handlers of one range: one at a time in a dialogue, and so many at once in all."""

    def __init__(self, ledger: Ledger, stepper: Stepper, resume: Callable[[int], None]) -> None:
        self.paused = False
        self._ledger = ledger
        self._shared = ledger.shared
        self._stepper = stepper
        self._resume = resume  # called with the TID when a task has ended
        self._jobs: dict[int, trio.CancelScope] = {}  # by TID
        self._waiting: OrderedDict[int, None] = OrderedDict()  # TIDs that want a place

    def is_busy(self) -> bool:
        return bool(self._jobs)

    def has_room(self) -> bool:
        limits = self._shared.limits
        places = limits.max_running_handlers + limits.max_waiting_handlers
        return len(self._jobs) + len(self._waiting) < places

    def add(self, subject: Subject, arrival: Arrival, now_ms: int) -> None:
        queue = [*_queue_of(subject), Queued(arrival)]
        most = self._shared.limits.max_queued_inputs
        if len(queue) - 1 > most and queue[0].arrival.signal == ABORTED_SIGNAL:
            return  # the rest of a flood must not cancel the handler that cleans up after it
        self._store(subject, queue)
        if len(queue) - 1 > most:
            detail = f"TID {subject.tid:x}; max_queued_inputs is {most}"
            self._shared.report(ServiceEvent.INPUT_OVERFLOW, detail)
            self.abandon(subject, AbortCause.RESOURCE_LIMITATION, now_ms)
        else:
            self.advance(subject.tid, now_ms)

    def advance(self, tid: int, now_ms: int) -> None:
        """Serve a dialogue's queue, up to the first input that needs a task."""
        while not (self.paused or tid in self._jobs or tid in self._waiting):
            subject = self._stepper.find(tid)
            if subject is None or not (queue := _queue_of(subject)):
                return
            source = subject.read(queue[0].arrival)
            if source.needs_task(subject.handlers):
                self._schedule(subject, queue, now_ms)
                return
            self._stepper.run(subject, source, now_ms, _packed(queue[1:]), False)
            self._release_orphans(tid, queue[1:])

    def abandon(
        self, subject: Subject, cause: AbortCause, now_ms: int, indicate: bool = True
    ) -> None:
        """Abort a dialogue that has a queue, and serve none of that."""
        self.forget(subject.tid)
        first = _queue_of(subject)[0].arrival
        self._stepper.abandon(subject, subject.read(first), cause, now_ms, indicate)

    def clear(self, subject: Subject, now_ms: int) -> bool:
        """Drop a dialogue's queue. False if the dialogue had got no further, and is aborted."""
        if not subject.record.machine:
            self.abandon(subject, AbortCause.USER, now_ms)
            return False
        self.forget(subject.tid)
        subject.record.queue = b""
        return True

    def forget(self, tid: int) -> None:
        """Cancel a dialogue's handler, if it has one."""
        self._waiting.pop(tid, None)
        if (job := self._jobs.pop(tid, None)) is not None:
            job.cancel()

    def pause(self) -> None:
        """Start nothing more. A handler that the handover cuts short is not to blame for it."""
        self.paused = True
        for tid in self._jobs:
            if (subject := self._stepper.find(tid)) is not None:
                queue = _queue_of(subject)
                queue[0].handovers += 1
                self._store(subject, queue)

    def close(self) -> None:
        self.paused = True
        for tid in [*self._jobs]:
            self.forget(tid)

    def next_in_line(self) -> int:
        """The dialogue that has waited longest, if there is a place for it now; or NO_TID."""
        if self._waiting and len(self._jobs) < self._shared.limits.max_running_handlers:
            return self._waiting.popitem(last=False)[0]
        return NO_TID

    def _schedule(self, subject: Subject, queue: list[Queued], now_ms: int) -> None:
        shared, first = self._shared, queue[0]
        if first.deliveries - first.handovers > shared.limits.max_redeliveries:
            detail = f"TID {subject.tid:x}; one handler was started {first.deliveries} times"
            shared.report(ServiceEvent.REDELIVERY_LIMIT, detail)
            self.abandon(subject, AbortCause.RESOURCE_LIMITATION, now_ms)
        elif len(self._jobs) >= shared.limits.max_running_handlers:
            self._waiting[subject.tid] = None
        else:
            first.deliveries += 1
            self._store(subject, queue)
            job = self._jobs[subject.tid] = trio.CancelScope()
            self._ledger.journal.after_commit(partial(self._start, subject, first, job))

    def _start(self, subject: Subject, queued: Queued, job: trio.CancelScope) -> None:
        if self.paused:
            self.forget(subject.tid)
        else:
            self._shared.spawn(partial(self._work, subject, queued, job))

    async def _work(self, subject: Subject, queued: Queued, job: trio.CancelScope) -> None:
        shared, tid = self._shared, subject.tid
        try:
            await self._serve(subject, queued, job)
        except Exception as error:
            shared.failed(ServiceEvent.INTERNAL_ERROR, error)
            if not job.cancel_called:
                self.forget(tid)
                self._ledger.delete(tid)
        if not self._ledger.closed:
            self._resume(tid)

    async def _serve(self, subject: Subject, queued: Queued, job: trio.CancelScope) -> None:
        # Whatever takes the range, the TID or the input away cancels the job first.
        if job.cancel_called:
            return
        shared, tid = self._shared, subject.tid
        step = self._stepper.restore(subject, queued.arrival, shared.host.now_ms())
        step.detached = True
        step.redelivered = queued.deliveries > 1
        shared.counters.redeliveries += step.redelivered
        delivery = Delivery(step, subject.read(queued.arrival))
        failure = None
        with job:
            failure = await _call_handlers(delivery, shared.limits.handler_timeout_ms)
        if job.cancel_called:
            step.retire()
            return
        del self._jobs[tid]
        rest = sections.decode_queue(unpack_record(self._ledger.records[tid]).queue)[1:]
        self._stepper.complete(subject, delivery, failure, _packed(rest), False)
        self._release_orphans(tid, rest)

    def _release_orphans(self, tid: int, queue: list[Queued]) -> None:
        """What was queued for a dialogue that has ended is served as for any unassigned TID."""
        if tid not in self._ledger.records:
            self._stepper.follow_ups.extend(queued.arrival for queued in queue)

    def _store(self, subject: Subject, queue: list[Queued]) -> None:
        subject.record.queue = _packed(queue)
        self._ledger.put(subject.tid, subject.record.pack())


async def _call_handlers(delivery: Delivery, timeout_ms: int) -> BaseException | None:
    """Await the handlers of one input in turn, and give what one of them raised."""
    try:
        with trio.move_on_after(timeout_ms / 1000):
            while (handler := delivery.next_handler()) is not None:
                try:
                    value = handler(delivery.dialogue, delivery.indication)
                    delivery.returned(await value if inspect.isawaitable(value) else value)
                except (OperationError, Mistyped) as error:
                    delivery.raised(error)
            return None
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        await trio.lowlevel.checkpoint_if_cancelled()
        return error
    return LimitError(f"a handler took longer than handler_timeout_ms, {timeout_ms}")


def _queue_of(subject: Subject) -> list[Queued]:
    return sections.decode_queue(subject.record.queue) if subject.record.queue else []


def _packed(queue: list[Queued]) -> bytes:
    return sections.encode(queue) if queue else b""
