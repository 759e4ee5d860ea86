"""What a drill found. `--json` prints exactly this."""

from msgspec import Struct

from tcap_cluster._lab.workload import Latency
from tcap_cluster._observe.text import printable


class Fault(Struct, frozen=True, kw_only=True):
    """One thing that was done to the cluster. Times count from the start of the load."""

    action: str
    victim: str | None  # None if it concerns all nodes
    planned: bool  # then not even a message in flight may be lost
    at_ms: int
    until_ms: int
    dialogues_open: int  # on the victim
    survived: int
    lost: int
    successor: str | None
    takeover_ms: float | None  # until the successor's first answer for one of those dialogues
    longest_silence_ms: float  # of the whole cluster, until the next fault


class Point(Struct, frozen=True):
    at_ms: int
    replies_per_second: int
    p50_us: int
    p99_us: int


class Outcome(Struct, frozen=True, kw_only=True):
    scenario: str
    description: str
    passed: bool
    breaches: list[str]
    evidence: list[str]
    notes: list[str]
    faults: list[Fault]
    dialogues_completed: int
    dialogues_lost: int
    begins_refused: int
    requests: int
    wrong_replies: int
    duplicate_replies: int
    requests_lost_in_flight: int
    replies_in_doubt: int
    latency: Latency
    timeline: list[Point]

    def figures(self) -> list[tuple[str, str]]:
        """The totals, as the reports word them."""
        in_flight = self.requests_lost_in_flight + self.replies_in_doubt
        detail = (
            f" (requests {self.requests_lost_in_flight:,}, replies {self.replies_in_doubt:,})"
            if in_flight
            else ""
        )
        refused = [("Begins refused", f"{self.begins_refused:,}")] if self.begins_refused else []
        return [
            ("Dialogues completed", f"{self.dialogues_completed:,}"),
            ("Dialogues lost", f"{self.dialogues_lost:,}"),
            *refused,
            ("Wrong replies", f"{self.wrong_replies:,}"),
            ("Duplicate replies", f"{self.duplicate_replies:,}"),
            ("Messages lost in flight", f"{in_flight:,}{detail}"),
            ("Latency", latency_in_words(self.latency)),
        ]


class Report(Struct, frozen=True):
    passed: bool
    version: str
    drills: list[Outcome]


FAULT_HEADINGS = ("Fault", "Open", "Survived", "Lost", "Takeover", "Silence")


def fault_cells(fault: Fault) -> tuple[str, ...]:
    """A row under FAULT_HEADINGS."""
    takeover = "-"
    if fault.takeover_ms is not None:
        takeover = f"{fault.takeover_ms:,.0f} ms, by {printable(fault.successor or '')}"
    counts = (f"{count:,}" for count in (fault.dialogues_open, fault.survived, fault.lost))
    return fault.action, *counts, takeover, f"{fault.longest_silence_ms:,.0f} ms"


def latency_in_words(latency: Latency) -> str:
    if not latency.count:
        return "-"
    figures = ("median", latency.p50_us), ("p99", latency.p99_us), ("max", latency.max_us)
    return ", ".join(f"{name} {value_us / 1000:,.1f} ms" for name, value_us in figures)
