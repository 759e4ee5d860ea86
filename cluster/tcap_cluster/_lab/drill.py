"""Runs one scenario: a lab under load, the faults that the scenario deals it, and the verdict."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Final, Protocol

from tcap_cluster._errors import OperatorError
from tcap_cluster._lab.errors import LabError
from tcap_cluster._lab.lab import Lab
from tcap_cluster._lab.load import now_us
from tcap_cluster._lab.outcome import Fault, Outcome, Point
from tcap_cluster._lab.workload import Impact, Tally, Workload
from tcap_replication.embedded import EmbeddedError

_RETRY_MS: Final = 1500
_TICK_MS: Final = 4
_STALL_SECONDS: Final = 20.0  # how long a countdown may stand still


@dataclass(frozen=True, kw_only=True)
class Size:
    dialogues: int  # held open
    rate: int  # requests a second
    lease_ms: int
    calm_ms: int  # of undisturbed load around each fault

    @property
    def in_flight(self) -> int:
        """A second's worth: a host that cannot keep up gets less load, and not a longer queue."""
        return self.rate


class Progress(Protocol):
    def say(self, step: str) -> None:
        """The drill takes this step."""

    def show(self, tally: Tally) -> None:
        """The score so far. Called often."""


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """`play` finds `nodes` and `standby` ready, with the load steady on them."""

    description: str
    play: Callable[["Drill"], None]
    nodes: tuple[str, ...] = ("a", "b", "c")
    standby: tuple[str, ...] = ("s",)
    proxied: tuple[str, ...] = ()
    settings: Callable[[Size], Mapping[str, Any]] = lambda size: {}
    lab_options: Mapping[str, Any] = field(default_factory=dict)
    refusals_expected: bool = False


@dataclass
class _Strike:
    action: str
    victim: str
    planned: bool
    at_us: int
    until_us: int


class _VerdictKnown(Exception):
    """A promise is broken: the rest of the scenario would only wait in vain."""


class Drill:
    """What a scenario works with."""

    def __init__(self, lab: Lab, size: Size, progress: Progress) -> None:
        self.lab = lab
        self.network = lab.network
        self.size = size
        self.say = progress.say
        self.notes: list[str] = []
        self._progress = progress
        self._strikes: list[_Strike] = []
        self._breaches: list[str] = []
        self._started_us = 0

    @contextmanager
    def fault(self, action: str, victim: str = "", *, planned: bool = False) -> Iterator[None]:
        """The block does it. Unless it is planned, messages in flight meanwhile may be lost."""
        self.say(action)
        self.network.mark(victim, not planned)
        strike = _Strike(action, victim, planned, now_us(), 0)
        self._strikes.append(strike)
        try:
            yield
        finally:
            strike.until_us = now_us()
        self.network.heal()

    def wait_for_takeover(self) -> str:
        """Wait until another node answers for the latest victim. Returns its name."""
        self.lab.wait(
            lambda: (impact := self.network.tally().impacts[-1]).successor or not impact.open,
            f"another node to answer for {self._strikes[-1].victim}",
        )
        successor = self.network.tally().impacts[-1].successor
        if not successor:
            raise _VerdictKnown
        return successor

    def sweep(self) -> None:
        """Wait until every open dialogue has been answered once more."""
        self.network.sweep()
        self.count_down(lambda: self.network.tally().unswept, "every dialogue to be answered")

    def settle(self) -> None:
        """Wait until all running nodes are ready, and the load has been steady for a while."""
        calm_until_us = now_us() + self.size.calm_ms * 1000
        self.sweep()
        self.lab.wait_until_ready(*(n.name for n in self.lab.nodes.values() if not n.dismissed))
        self.pause(max(0, calm_until_us - now_us()) // 1000)

    def pause(self, duration_ms: int) -> None:
        self.lab.waiter.poll(lambda: None, duration_ms / 1000)

    def require(self, kept: bool, breach: str) -> None:
        if not kept:
            self._breaches.append(breach)

    def run(self, name: str, scenario: Scenario) -> Outcome:
        size, chores = self.size, self.lab.waiter.chores
        self.say(f"open {size.dialogues:,} dialogues, at {size.rate:,} requests a second")
        self._started_us = now_us()
        self.network.start_load(
            Workload(
                kind="call",
                held=size.dialogues,
                rate=size.rate,
                in_flight=size.in_flight,
                retry_ms=_RETRY_MS,
                tick_ms=_TICK_MS,
            )
        )
        chores.append(self._watch)
        with self._noting_trouble():
            self.count_down(lambda: size.dialogues - self.network.tally().begun, "the dialogues")
            self.settle()
            scenario.play(self)
            self.settle()
        chores[-1] = lambda: self._progress.show(self.network.tally())
        self.say("finish every dialogue")
        self.network.drain()
        with self._noting_trouble():
            self.count_down(self.network.outstanding, "the last answers")
        chores.pop()
        return self._conclude(name, scenario, self.network.close_books())

    def _watch(self) -> None:
        tally = self.network.tally()
        self._progress.show(tally)
        if tally.breaches():
            raise _VerdictKnown
        for node in self.lab.nodes.values():
            node.check_alive()

    @contextmanager
    def _noting_trouble(self) -> Iterator[None]:
        try:
            with suppress(_VerdictKnown):
                yield
        except (OperatorError, EmbeddedError) as error:
            self._breaches.append(str(error))

    def count_down(self, remaining: Callable[[], int], what: str) -> None:
        """Wait for as long as it takes, provided that it is getting somewhere."""
        least = remaining()
        while not self.lab.waiter.poll(lambda: remaining() <= 0, _STALL_SECONDS):
            before, least = least, remaining()
            if least >= before:
                raise LabError(f"waited in vain for {what}")

    def _conclude(self, name: str, scenario: Scenario, tally: Tally) -> Outcome:
        faults = [self._fault(*pair) for pair in zip(self._strikes, tally.impacts, strict=True)]
        for fault in faults:
            self.require(
                fault.dialogues_open > 0, f'"{fault.action}" proved nothing: no dialogue was open'
            )
        breaches = tally.breaches(with_refusals=not scenario.refusals_expected) + self._breaches
        return Outcome(
            scenario=name,
            description=scenario.description,
            passed=not breaches,
            breaches=breaches,
            evidence=tally.evidence + (self.lab.last_words().splitlines() if breaches else []),
            notes=self.notes,
            faults=faults,
            dialogues_completed=tally.completed,
            dialogues_lost=tally.lost,
            begins_refused=tally.refused,
            requests=tally.requests,
            wrong_replies=tally.wrong,
            duplicate_replies=tally.duplicates,
            requests_lost_in_flight=tally.requests_lost,
            replies_in_doubt=tally.replies_in_doubt,
            timeline=[
                Point(self._ms(each.at_us), each.replies_per_second, each.p50_us, each.p99_us)
                for each in self.network.timeline()
            ],
            latency=self.network.measure(),
        )

    def _fault(self, strike: _Strike, impact: Impact) -> Fault:
        takeover_ms = round((impact.resumed_us - strike.at_us) / 1000, 1)
        return Fault(
            action=strike.action,
            victim=strike.victim or None,
            planned=strike.planned,
            at_ms=self._ms(strike.at_us),
            until_ms=self._ms(strike.until_us),
            dialogues_open=impact.open,
            survived=impact.survived,
            lost=impact.lost,
            successor=impact.successor or None,
            takeover_ms=takeover_ms if impact.successor else None,
            longest_silence_ms=round(impact.longest_silence_us / 1000, 1),
        )

    def _ms(self, at_us: int) -> int:
        return (at_us - self._started_us) // 1000


def run_drill(name: str, scenario: Scenario, size: Size, progress: Progress) -> Outcome:
    """Raises OperatorError if the lab cannot be started. All later trouble is in the outcome."""
    standby = f" and standby {', '.join(scenario.standby)}" if scenario.standby else ""
    progress.say(f"start the store, the gateway, nodes {', '.join(scenario.nodes)}{standby}")
    settings = scenario.settings(size)
    try:
        with Lab(lease_ms=size.lease_ms, settings=settings, **scenario.lab_options) as lab:
            for node in (*scenario.nodes, *scenario.standby):
                lab.launch(node, standby=node in scenario.standby, proxied=node in scenario.proxied)
            lab.wait_until_ready(*lab.nodes)
            return Drill(lab, size, progress).run(name, scenario)
    except EmbeddedError as error:
        raise LabError(str(error)) from None
