"""What a measure is asked for, and what it finds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from msgspec import Struct

from tcap_cluster._bench.yardstick import Yardstick

Row = dict[str, int | float | str | bool | None]


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The sizes of a run. Counts of open dialogues are for each node."""

    seconds: float  # of each timed stretch
    in_flight: Sequence[int]
    rate: int
    held: Sequence[int]
    victim: Sequence[int]
    nodes: Sequence[int]
    soak_seconds: float
    lease_ms: int
    yardstick: Yardstick
    say: Callable[[str], None]


class Target(Struct, frozen=True):
    """A limit that the project sets itself. One that is `binding` holds on any machine."""

    what: str
    measured: float
    at_most: float
    met: bool
    binding: bool


class Result(Struct):
    rows: list[Row] = []
    targets: list[Target] = []

    def hold_to(
        self, what: str, measured: float | None, at_most: float | None, *, binding: bool = False
    ) -> None:
        """Note a target, if there is one for this size and it could be measured."""
        if measured is not None and at_most is not None:
            self.targets.append(Target(what, measured, at_most, measured <= at_most, binding))


class Report(Struct, frozen=True):
    passed: bool  # every binding target is met
    version: str
    hardware: str
    measures: dict[str, Result]
