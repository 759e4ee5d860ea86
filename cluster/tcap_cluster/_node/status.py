"""What a node counts, and how it stands. Metrics and `/readyz` are made from this."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Final

COMMIT_BOUNDS_US: Final = (100, 250, 500, 1000, 2500, 5000, 10_000, 25_000, 100_000, 1_000_000)
TAKEOVER_BOUNDS_US: Final = (10_000, 25_000, 50_000, 100_000, 250_000, 1_000_000, 5_000_000)


class Histogram:
    """One count for the values up to each bound, not cumulative, and a last one for the rest."""

    def __init__(self, bounds_us: tuple[int, ...]) -> None:
        self.bounds_us = bounds_us
        self.counts = [0] * (len(bounds_us) + 1)
        self.sum_us = 0

    def observe(self, value_us: int) -> None:
        self.counts[bisect_left(self.bounds_us, value_us)] += 1
        self.sum_us += value_us


class NodeCounters:
    def __init__(self) -> None:
        self.forwarded_out = 0  # messages passed to another range's inbox
        self.forwarded_in = 0  # messages served from an inbox
        self.in_doubt = 0  # messages that an earlier owner had committed, and perhaps sent
        self.takeovers = 0  # ranges taken from an owner that did not hand them over
        self.handovers = 0  # ranges released on purpose
        self.depositions = 0  # ranges lost to another node's claim
        self.commits = Histogram(COMMIT_BOUNDS_US)
        # From finding a range without an owner to serving it.
        self.takeover_times = Histogram(TAKEOVER_BOUNDS_US)


@dataclass(frozen=True)
class NodeStatus:
    ready: bool  # it owns a range and is active at a gateway, or is a standby that has caught up
    role: str  # "joining", "active", "standby" or "leaving"
    dialogues: dict[int, int]  # by owned range
    lag_ms: dict[int, int]  # by followed range: how long ago its copy was known to be current
    backlog: int  # messages waiting to be served or forwarded
    overloaded: bool  # Begins are being refused
    store_connected: bool
    ranges: int  # this and the next three are of the whole cluster
    ranges_without_owner: int
    ranges_without_standby: int
    standbys_ready: int
    counters: NodeCounters
