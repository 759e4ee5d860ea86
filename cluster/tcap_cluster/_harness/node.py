"""A cluster of one range, with a dict for its store and a clock that moves only when told."""

import itertools
import math
from collections.abc import Callable
from typing import Final, cast

import trio
import trio.testing

from tcap_cluster._service.host import Host
from tcap_cluster._service.record import AT_ONCE, TALLY_KEY, deadline_of
from tcap_cluster._service.routing import CONSUMED
from tcap_cluster._service.service import Service
from tcap_cluster._service.stack import Stack
from tcap_cluster._traffic import Arrival, Outgoing
from tcap_instance.tid import TidAllocator, TidLayout
from tcap_replication.journal import Journal

LAYOUT: Final = TidLayout(6, 20, 6, False)

_START_MS: Final = 1_000_000_000_000
_TICK_MS: Final = 20
_ROUNDING_S: Final = 1e-6


class LoneNode:
    """The `Host` of a real stack. It commits before it sends, as a node does.

    Attributes:
        stored: The records as last committed, which is all that survives `fail_over`.
        doomed: Whether the node is to die in place of committing the next effects of a handler.
    """

    def __init__(
        self, make_stack: Callable[[Host], Stack], transmit: Callable[[str, list[bytes]], None]
    ) -> None:
        self.clock = trio.testing.MockClock()
        self.stored: dict[int, bytes] = {}
        self.doomed = False
        self._transmit = transmit
        self._now_ms = _START_MS
        self._serials = itertools.count(1)
        self._position = 1
        self._last_sent: list[Outgoing] = []
        self._inbox: list[Arrival] = []
        self._uncommitted: list[Arrival] = []
        self._woken = False
        self.stack = make_stack(self)
        self.stack.tick(self._now_ms)
        self._take_range([])

    def now_ms(self) -> int:
        return self._now_ms

    def wake(self) -> None:
        self._woken = True

    def reroute(self, arrival: Arrival) -> None:
        self._inbox.append(arrival)

    def send_now(self, network: str, msus: list[bytes]) -> None:
        self._transmit(network, msus)

    def any_service(self) -> Service:
        return self.service

    def new_key(self) -> tuple[int, int]:
        return 1 << 62, next(self._serials)

    def faulty(self, network: str, msu: bytes) -> None:
        """There is no trace to mark it in."""

    def receive(self, network: str, msus: list[bytes]) -> None:
        for msu in msus:
            if self.stack.route(network, msu) != CONSUMED:
                self.reroute(Arrival(*self.new_key(), self._now_ms * 1000, network, msu))

    def fail_over(self, in_doubt: bool) -> None:
        """Lose all but what is stored. Inputs that were not committed are served again."""
        self.service.close()
        self._inbox[:0] = self._uncommitted
        self._uncommitted.clear()
        self._take_range(self._last_sent if in_doubt else [])

    async def settle(self) -> None:
        """Run until nothing more happens without the clock."""
        self._tick()
        while True:
            await trio.testing.wait_all_tasks_blocked()
            if trio.testing.active_thread_count():
                await trio.testing.wait_all_threads_completed()
                continue
            if not self._commit():
                if not self._inbox:
                    return
                self._uncommitted.append(self._inbox.pop(0))
                self.service.serve(self._uncommitted[-1], self._now_ms, False)

    async def advance(self, duration_ms: int) -> None:
        """Move the clock, stopping at each deadline on the way."""
        end_ms = self._now_ms + duration_ms
        while self._now_ms < end_ms:
            stop_ms = self._next_stop_ms(end_ms)
            self.clock.jump((stop_ms - self._now_ms) / 1000)
            self._now_ms = stop_ms
            if _until_trio_deadline_s() < _ROUNDING_S:
                self.clock.jump(_ROUNDING_S)
            await self.settle()

    def _next_stop_ms(self, end_ms: int) -> int:
        stops = [end_ms]
        for key, packed in self.stored.items():
            if key != TALLY_KEY and (deadline_ms := deadline_of(key, packed)) > AT_ONCE:
                stops.append(deadline_ms if deadline_ms > self._now_ms else self._now_ms + _TICK_MS)
        if (wait_s := _until_trio_deadline_s()) < math.inf:
            stops.append(self._now_ms + max(1, math.ceil((wait_s - _ROUNDING_S) * 1000)))
        return min(stops)

    def _tick(self) -> None:
        self.stack.tick(self._now_ms)
        for key in self.service.due(self._now_ms):
            self.service.expire(key, self._now_ms)

    def _take_range(self, in_doubt: list[Outgoing]) -> None:
        self._journal = Journal(dict(self.stored))
        self._allocator = TidAllocator(LAYOUT, 0, self._position)
        self.service = self.stack.open_range(0, self._journal, self._allocator, in_doubt, True)

    def _commit(self) -> bool:
        """False if there was nothing to commit."""
        journal, woken = self._journal, self._woken
        self._woken = False
        if not (journal.changed or journal.ended or journal.messages or journal.actions):
            self._uncommitted.clear()
            return False
        if self.doomed and (woken or not self.service.busy()):
            self.doomed = False
            self.fail_over(False)
            self._tick()
            return True
        journal.before_commit()
        for key in journal.ended:
            self.stored.pop(key, None)
        self.stored.update(journal.changed)
        self._position = self._allocator.position
        self._uncommitted.clear()
        messages, actions = cast(list[Outgoing], journal.messages), journal.actions
        journal.changed, journal.ended, journal.messages, journal.actions = {}, [], [], []
        self._last_sent = messages or self._last_sent
        for message in messages:
            self._transmit(message.network, message.msus)
        for action in actions:
            action()
        return True


def _until_trio_deadline_s() -> float:
    return trio.lowlevel.current_statistics().seconds_to_next_deadline
