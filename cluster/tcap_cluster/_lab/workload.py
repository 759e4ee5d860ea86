"""What the load is asked to do, and what it reports."""

from typing import Literal

from msgspec import Struct

from tcap_cluster._lab.histogram import Histogram

Kind = Literal["two", "four", "call"]


class Workload(Struct, frozen=True, kw_only=True):
    """`two` is a Begin and an End. `four` has a pair of Continues between them. `call` keeps
    `held` dialogues open, which make `steps` requests each, taking turns.
    """

    kind: Kind = "four"
    in_flight: int = 1000  # most requests that wait for an answer
    rate: int = 0  # new dialogues a second or, for `call`, requests; 0 for as fast as they go
    held: int = 0
    steps: int = 6
    retry_ms: int = 2000
    tick_ms: int = 1  # how finely a fixed rate is spread


class Latency(Struct, frozen=True):
    """From a request's first try to its answer."""

    count: int
    p50_us: int
    p90_us: int
    p99_us: int
    max_us: int

    @classmethod
    def of(cls, histogram: Histogram) -> "Latency":
        p50_us, p90_us, p99_us = map(histogram.percentile, (50, 90, 99))
        return cls(histogram.count, p50_us, p90_us, p99_us, histogram.highest)


class Sample(Struct, frozen=True):
    """One short stretch of the timeline, up to `at_us`. Times are on the monotonic clock."""

    at_us: int
    replies_per_second: int
    p50_us: int
    p99_us: int


class Impact(Struct, frozen=True):
    """What a fault did to the dialogues that were open on its victim."""

    open: int
    survived: int
    lost: int
    successor: str  # the first other node to answer one of them, if any has...
    resumed_us: int  # ...and when it did
    longest_silence_us: int  # with no reply for any dialogue, until the next fault


class Tally(Struct, frozen=True, kw_only=True):
    """The judge's score so far. Requests with no answer are entered when the books close."""

    begun: int
    open: int
    completed: int
    refused: int  # Begins aborted for resource limitation
    returned: int  # requests that SCCP could not deliver
    requests: int
    replies: int
    in_flight: int
    overdue: int  # requests that were not answered within `retry_ms`
    lost: int  # dialogues
    wrong: int
    duplicates: int
    requests_lost: int  # in flight during a fault, and not served
    replies_in_doubt: int  # in flight during a fault and served, but the reply did not come
    unexcused: int  # requests with no answer and no fault to blame
    unswept: int
    impacts: list[Impact]
    evidence: list[str]

    def breaches(self, *, with_refusals: bool = False) -> list[str]:
        """The promises that were broken, in words. A refused Begin breaks none under overload."""
        counts = {
            "dialogues lost": self.lost,
            "wrong replies": self.wrong,
            "duplicate replies": self.duplicates,
            "requests unanswered": self.unexcused,
            "requests returned by SCCP": self.returned,
            "Begins refused": self.refused if with_refusals else 0,
        }
        return [f"{what}: {count:,}" for what, count in counts.items() if count]
