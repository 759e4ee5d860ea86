"""Decides which request the load makes next, and when. Bytes and the time in, bytes out."""

from collections import deque
from typing import Final

from tcap_cluster._lab import wire
from tcap_cluster._lab.judge import Dialogue, Judge

_BURST_US: Final = 100_000  # how much of a fixed rate is made up for after a stall
_SECOND_US: Final = 1_000_000
_BACKOFF_MAX: Final = 16


class Generator:
    """Runs dialogues of `steps` requests: an echo if that is one, else counts and then a finish.

    With `held`, that many are kept open and take turns; otherwise each runs straight to its End.
    A turn opens a dialogue, or moves a held one on. Turns are taken while fewer than `in_flight`
    requests wait for an answer and, if `rate` is set, that many times a second.
    """

    def __init__(
        self, envelopes: list[bytes], steps: int, held: int, retry_us: int, first_tid: int
    ) -> None:
        self.judge = Judge(first_tid, steps == 1)
        self.held = held
        self.in_flight = 0
        self.rate = 0
        self.draining = False  # open nothing more, and finish what is open
        self._requests = wire.Requests(envelopes, wire.ECHO if steps == 1 else wire.COUNT)
        self._steps = steps
        self._retry_us = retry_us
        self._backoff = 1
        self._reviewed_us = 0
        self._late_reviewed = 0
        self._resting: deque[Dialogue] = deque()
        self._credit = 0  # millionths of a turn
        self._credited_us = 0
        self._refusals_met = 0

    def hear(self, node: str, msus: list[bytes], now_us: int) -> list[bytes]:
        """Judge these replies, and return the requests that follow."""
        requests: list[bytes] = []
        for msu in msus:
            dialogue = self.judge.hear(node, msu, now_us)
            if dialogue is None:
                continue
            if self.held:
                self._resting.append(dialogue)
            else:
                requests.append(self._proceed(dialogue, now_us))
        self._take_turns(requests, now_us)
        return requests

    def tick(self, now_us: int) -> list[bytes]:
        """The requests that time alone brings: retries, and the turns of a fixed rate."""
        if now_us - self._reviewed_us >= self._retry_us * self._backoff:
            self._review_backoff(now_us)
        overdue = self.judge.expire(now_us - self._retry_us * self._backoff)
        requests = [self._proceed(dialogue, now_us) for dialogue in overdue]
        self._take_turns(requests, now_us)
        return requests

    def _review_backoff(self, now_us: int) -> None:
        """Wait longer while answers come late, or retries would bury a slow cluster."""
        if self.judge.late > self._late_reviewed:
            self._backoff = min(self._backoff * 2, _BACKOFF_MAX)
        else:
            self._backoff = max(self._backoff - 1, 1)
        self._reviewed_us, self._late_reviewed = now_us, self.judge.late

    def _take_turns(self, requests: list[bytes], now_us: int) -> None:
        judge = self.judge
        turns = self.in_flight - len(judge.awaited)
        if self.rate:
            self._credit += min(now_us - self._credited_us, _BURST_US) * self.rate
            turns = min(turns, self._credit // _SECOND_US)
            self._credit %= _SECOND_US
        self._credited_us = now_us
        for _ in range(turns):
            opening = not self.draining and (
                not self.held or len(self._resting) + len(judge.awaited) < self.held
            )
            if not self._resting:
                self._refusals_met = judge.refused
            elif self._refusals_met < judge.refused:
                # Each refusal gives a held dialogue a turn, or Begins would take them all.
                self._refusals_met += 1
                opening = False
            if opening:
                requests.append(self.begin(now_us))
            elif self._resting:
                requests.append(self._proceed(self._resting.popleft(), now_us))
            else:
                break

    def begin(self, now_us: int) -> bytes:
        """Open a dialogue, whether or not it is time to."""
        steps = self._steps
        if self.judge.begun < self.held:  # so that the first ones do not all end together
            steps = 2 + self.judge.begun % (steps - 1)
        dialogue = self.judge.begin(steps)
        self.judge.ask(dialogue, steps == 1, now_us)
        return self._requests.begin(dialogue.tid)

    def _proceed(self, dialogue: Dialogue, now_us: int) -> bytes:
        final = self.draining or dialogue.sent + 1 >= dialogue.steps
        self.judge.ask(dialogue, final, now_us)
        components = (wire.FINISHES if final else wire.COUNTS)[dialogue.sent]
        return self._requests.proceed(dialogue.tid, dialogue.peer_tid, components)
