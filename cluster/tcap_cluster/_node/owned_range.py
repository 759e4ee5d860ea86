"""A range while this node owns it: inputs go in, and messages come out once they are committed."""

from collections import deque
from collections.abc import Callable
from typing import Any, Final

from msgspec import MsgspecError

from tcap_cluster._node.agenda import Agenda
from tcap_cluster._node.context import Context
from tcap_cluster._node.events import NodeEvent
from tcap_cluster._node.ordering import OrderHold
from tcap_cluster._node.probation import Probation
from tcap_cluster._traffic import NO_TID, Arrival, Outgoing, decode_arrivals, decode_outgoing
from tcap_instance.tid import TidAllocator
from tcap_replication.claim import Grant
from tcap_replication.inbox import Batch, InboxReader, InboxSender
from tcap_replication.replica import NO_CURSOR, Replica
from tcap_replication.writer import LogWriter

UNCOMMITTED_MAX: Final = 4096  # steps that gather behind the commit in flight
UNCOMMITTED_OCTETS: Final = 8 << 20  # of the records that they change
STEPS_PER_ROOM_CHECK: Final = 16
TURN_US: Final = 10_000  # of stepping, before commits and the lease get their turn
HANDLER_WAIT_MS: Final = 250  # at a handover; handlers that take longer run again at the successor

OnEnd = Callable[["OwnedRange", list[Arrival], Replica | None], None]
"""Takes the inputs to pass on, and the range's last state unless another node has claimed it."""


class OwnedRange:
    def __init__(
        self,
        context: Context,
        instance: int,
        grant: Grant,
        replica: Replica,
        after_crash: bool,
        forwarded: InboxSender | None,
        on_end: OnEnd,
    ) -> None:
        """`forwarded` is what this node has sent to the range's inbox so far."""
        self._context = context
        self.instance = instance
        self._on_end = on_end
        keys = context.keys.of_range(instance)
        session = context.session
        self.writer = LogWriter(session, keys, grant, replica, self)
        self._reader = InboxReader(session, keys)
        self._journal = self.writer.journal
        self._hold = OrderHold(self._journal, context.options.order_hold_ms)
        self._agenda = Agenda(self._journal)
        self.waiting: deque[Arrival] = deque()
        self._forwarded = forwarded
        self._fence = 0
        self._heir: int | None = None
        self._handlers_until_ms = 0
        self._closed = False

        # With nothing stored, start anywhere: a peer may still use TIDs from before.
        cursor = session.boot if replica.cursor == NO_CURSOR else replica.cursor
        self._allocator = TidAllocator(context.layout, instance, cursor)
        in_doubt = [message for _, raw in replica.in_doubt for message in decode_outgoing(raw)]
        context.counters.in_doubt += len(in_doubt)
        probation = Probation(context, keys, self._journal, grant.suspects) if after_crash else None
        self._probation = probation
        if in_doubt and probation is not None and not probation.admits("in-doubt"):
            in_doubt = []
        self.service = context.stack.open_range(
            instance, self._journal, self._allocator, in_doubt, replica.cursor != NO_CURSOR
        )
        if probation is not None:
            probation.survived()

    def is_serving(self) -> bool:
        """Whether it takes steps. On a lease that has run out they would likely be in vain."""
        return self._heir is None and self._context.clock.local_ms() < self.writer.lease_until_ms

    def is_handing_over(self) -> bool:
        return self._heir is not None

    def hand_over(self, heir: int) -> list[Arrival]:
        """Stop stepping. Returns the inputs that have not been served."""
        self._heir = heir
        self._handlers_until_ms = self._context.clock.local_ms() + HANDLER_WAIT_MS
        self.service.pause()
        return self._take_waiting()

    def tick(self) -> None:
        self._reader.tick()
        if self.is_serving():
            self._fire_timers()
        elif self._heir is not None and not self._closed:
            patient = self._context.clock.local_ms() < self._handlers_until_ms
            if not (patient and self.service.busy()):
                self._close()
                self.writer.hand_over(self._heir)
        self.writer.cursor = self._allocator.position
        self.writer.tick()

    def work(self) -> int:
        """Serve for one turn, and commit. Returns in how many µs it wants another, or -1."""
        again_us = -1
        if self.is_serving():
            until_us = self._context.clock.store_us() + TURN_US
            if not (self._serve_inbox(until_us) and self._serve_waiting(until_us)):
                again_us = 0
            if self._hold.held:
                wait_us = self._serve_held(until_us)
                again_us = wait_us if again_us < 0 else again_us
            if self._probation is not None:
                self._probation.survived()
            self._reader.read()
        self.writer.cursor = self._allocator.position
        self.writer.commit()
        return again_us

    def send_immediate(self) -> None:
        """Send the answers to Begins that left no state, and so need no commit."""
        immediate = self.service.immediate
        if immediate:
            self.send(immediate)
            immediate.clear()

    def _has_room(self) -> bool:
        if self._probation is not None and self._probation.awaits_commit:
            return False
        journal = self._journal
        gathered = max(len(self.writer.inputs), len(journal.changed), len(journal.messages))
        return gathered < UNCOMMITTED_MAX and journal.changed_octets < UNCOMMITTED_OCTETS

    def _serve_inbox(self, until_us: int) -> bool:
        """False if time ran out."""
        batches, agenda = self._reader.batches, self._agenda.arrivals
        while (agenda or batches) and self._has_room():
            if not agenda and self.writer.is_new(batch := batches.popleft()):
                self._take_batch(batch)
            if not self._serve_agenda(until_us):
                return False
        return True

    def _take_batch(self, batch: Batch) -> None:
        try:
            arrivals = decode_arrivals(batch.items)
        except MsgspecError as error:
            self._context.report(NodeEvent.INPUT_UNREADABLE, f"range {self.instance}: {error}")
            return
        self._context.counters.forwarded_in += len(arrivals)
        if not self._hold.hold_us:
            self._agenda.arrivals.extend(arrivals)
            return
        now_us = self._context.clock.store_us()
        for arrival in arrivals:
            if arrival.tid == NO_TID:
                self._agenda.arrivals.append(arrival)
            else:
                self._hold.add(arrival, now_us)

    def _serve_agenda(self, until_us: int) -> bool:
        """Serve inputs that a successor would be given again. False if time ran out."""
        agenda, probation, clock = self._agenda.arrivals, self._probation, self._context.clock
        while (now_us := clock.store_us()) < until_us and agenda:
            arrival = agenda.popleft()
            if probation is not None and not probation.admits_arrival(arrival):
                break
            self.service.serve(arrival, now_us // 1000, False)
        self._agenda.save()
        return now_us < until_us

    def _serve_waiting(self, until_us: int) -> bool:
        """Serve what came straight from a gateway. False if time ran out."""
        waiting = self.waiting
        if not waiting or (self._forwarded is not None and not self._caught_up(self._forwarded)):
            return True
        if self._probation is not None:
            self._probation.survived()
        service, hold, clock = self.service, self._hold, self._context.clock
        immediate, inputs = service.immediate, self.writer.inputs
        while waiting and self._has_room():
            for _ in range(min(len(waiting), STEPS_PER_ROOM_CHECK)):
                now_us = clock.store_us()
                if now_us >= until_us:
                    return False
                arrival = waiting.popleft()
                answered = len(immediate)
                if hold.hold_us and arrival.tid != NO_TID:
                    hold.add(arrival, now_us)
                else:
                    service.serve(arrival, now_us // 1000, True)
                if len(immediate) == answered:
                    inputs.append(arrival)
        return True

    def _caught_up(self, forwarded: InboxSender) -> bool:
        """Whether what this node forwarded before it took the range is served: that came first."""
        if forwarded.pending:
            return False
        if self.writer.marks.get(self._context.session.boot, 0) < forwarded.number:
            if not self._fence:  # the store may have lost those batches
                self._fence = self._reader.fence()
            if not self._reader.has_passed(self._fence):
                return False
        self._forwarded = None
        return True

    def _serve_held(self, until_us: int) -> int:
        """Returns in how many µs the next held message is due, or -1."""
        now_us = self._context.clock.store_us()
        if due := self._hold.take_due(now_us):
            self._agenda.arrivals.extend(due)
            if not self._has_room():
                self._agenda.save()
            elif not self._serve_agenda(until_us):
                return 0
        return max(0, self._hold.next_due_us() - now_us) if self._hold.held else -1

    def _fire_timers(self) -> None:
        """For one turn. Those that it does not reach are due again at the next tick."""
        if not self._has_room():
            return
        probation, clock = self._probation, self._context.clock
        now_ms = clock.store_ms()
        keys = self.service.due(now_ms)
        until_us = clock.local_us() + TURN_US
        for key in keys:
            if probation is not None and not probation.admits_timer(key):
                self.service.condemn(key, now_ms)
                break
            self.service.expire(key, now_ms)
            if clock.local_us() >= until_us:
                break
        if probation is not None:
            probation.survived()
            if probation.try_to_end():
                self._probation = None

    def _take_waiting(self) -> list[Arrival]:
        waiting = list(self.waiting)
        self.waiting.clear()
        return waiting

    def _close(self) -> None:
        if not self._closed:
            self._closed = True
            self.service.close()

    # What the writer tells us.

    def send(self, messages: list[Any]) -> None:
        network = ""
        msus: list[bytes] = []
        message: Outgoing
        for message in messages:
            if message.network != network:
                if msus:
                    self._context.transmit(network, msus)
                network, msus = message.network, []
            msus.extend(message.msus)
        self._context.transmit(network, msus)

    def all_sent(self) -> bool:
        return self._context.gateways.backlog_octets() == 0

    def committed(self, took_us: int) -> None:
        self._context.counters.commits.observe(took_us)

    def rewriting(self) -> None:
        self._reader.rewind()
        self._context.report(NodeEvent.STORE_BEHIND, f"range {self.instance}")

    def deposed(self, uncommitted: list[Any], uncertain: int) -> None:
        self._close()
        for _ in range(uncertain):
            self._context.report(NodeEvent.INPUT_UNCERTAIN, f"range {self.instance}")
        self._on_end(self, uncommitted + self._take_waiting(), None)

    def released(self, replica: Replica) -> None:
        self._on_end(self, [], replica)
