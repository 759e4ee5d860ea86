"""Runs a generator against the clock, and keeps its timeline."""

import random
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Final

import trio

from tcap_cluster._errors import OperatorError
from tcap_cluster._lab.generator import Generator
from tcap_cluster._lab.histogram import Histogram
from tcap_cluster._lab.judge import Dialogue
from tcap_cluster._lab.workload import Impact, Latency, Sample, Tally, Workload
from tcap_instance.sccp.causes import Undeliverable
from tcap_instance.sccp.layer import Sccp
from tcap_instance.sccp.routing import NO_REPLY
from tcap_instance.sccp.segments import References

_SAMPLE_US: Final = 100_000
_SAMPLES_MAX: Final = 36_000
_IDLE_TICK_MS: Final = 20
_SLS_VALUES: Final = 16
_LONGEST_REQUEST_OCTETS: Final = 80


def now_us() -> int:
    """The monotonic clock, which all processes of a host share."""
    return time.monotonic_ns() // 1000


def envelopes(sccp: Sccp, called: bytes, calling: bytes) -> list[bytes]:
    """For each SLS, the MSU of a UDT up to the length of its data, which comes last."""
    data, references = bytes(_LONGEST_REQUEST_OCTETS), References(0, 0, 0)
    try:
        trains = [
            sccp.encode(data, called, calling, NO_REPLY, sccp.default_quality, key, references)
            for key in range(_SLS_VALUES)
        ]
    except Undeliverable as error:
        raise OperatorError(f"cannot reach the probe: {error}") from None
    if not trains[0][0].endswith(bytes([len(data)]) + data):
        raise OperatorError("max_message_octets leaves no room for a request in one UDT")
    return [train[0][: -len(data) - 1] for train in trains]


class Load:
    """Calls `send` with requests; its owner calls `hear` with what comes back."""

    def __init__(
        self, workload: Workload, envelopes: list[bytes], send: Callable[[list[bytes]], None]
    ) -> None:
        steps = {"two": 1, "four": 2, "call": workload.steps}[workload.kind]
        held = workload.held if workload.kind == "call" else 0
        first_tid = random.getrandbits(32)
        self.generator = Generator(envelopes, steps, held, workload.retry_ms * 1000, first_tid)
        self.generator.in_flight = workload.in_flight
        self.generator.rate = workload.rate
        self.judge = self.generator.judge
        self.samples: deque[Sample] = deque(maxlen=_SAMPLES_MAX)
        self.speakers: set[str] = set()  # the nodes heard since the last mark
        self._tick_ms = workload.tick_ms
        self._send = send
        self._latency_us = Histogram()
        self.heard_us = self._sampled_us = now_us()
        self._sampled_replies = 0
        self._silences_us: list[int] = []
        self._closed = False

    def hear(self, node: str, msus: list[bytes]) -> None:
        if self._closed:
            return
        at_us = now_us()
        if requests := self.generator.hear(node, msus, at_us):
            self._send(requests)
        if self._silences_us and not self.generator.draining:
            self._silences_us[-1] = max(self._silences_us[-1], at_us - self.heard_us)
        self.heard_us = at_us
        self.speakers.add(node)

    async def run(self) -> None:
        """Until the books are closed."""
        while not self._closed:
            at_us = now_us()
            if requests := self.generator.tick(at_us):
                self._send(requests)
            if at_us - self._sampled_us >= _SAMPLE_US:
                self._sample(at_us)
            await trio.sleep((self._tick_ms if self.generator.rate else _IDLE_TICK_MS) / 1000)

    def begin(self) -> Dialogue:
        """Open one dialogue, out of turn."""
        self._send([self.generator.begin(now_us())])
        return next(reversed(self.judge.awaited.values()))

    def mark(self, victim: str, lossy: bool) -> None:
        self.judge.expose(victim, lossy)
        self._silences_us.append(0)
        self.speakers.clear()
        self.heard_us = now_us()  # the time that this took is no silence of the cluster's

    def brace(self) -> None:
        """The fault that was marked a while ago strikes only now, and may lose requests."""
        self.judge.excuse()
        self._silences_us[-1] = 0

    def measure(self) -> Latency:
        """The latencies since this was last called."""
        self._sample(now_us())
        measured, self._latency_us = self._latency_us, Histogram()
        return Latency.of(measured)

    def outstanding(self) -> int:
        """How many dialogues and answers a drain still waits for."""
        return self.judge.open + len(self.judge.awaited) + self.judge.owed()

    def close_books(self) -> Tally:
        self._closed = True
        self.judge.close_books()
        return self.tally()

    def tally(self) -> Tally:
        judge = self.judge
        impacts = [
            Impact(each.open, each.survived, each.lost, each.successor, each.resumed_us, silence_us)
            for each, silence_us in zip(judge.exposures, self._silences_us, strict=True)
        ]
        own: dict[str, Any] = {"in_flight": len(judge.awaited), "impacts": impacts}
        judged = {name: getattr(judge, name) for name in Tally.__struct_fields__ if name not in own}
        return Tally(**judged | own)

    def _sample(self, at_us: int) -> None:
        latency_us, self.judge.latency_us = self.judge.latency_us, Histogram()
        self._latency_us.merge(latency_us)
        replies = self.judge.replies - self._sampled_replies
        per_second = replies * 1_000_000 // max(1, at_us - self._sampled_us)
        self.samples.append(
            Sample(at_us, per_second, latency_us.percentile(50), latency_us.percentile(99))
        )
        self._sampled_us, self._sampled_replies = at_us, self.judge.replies
