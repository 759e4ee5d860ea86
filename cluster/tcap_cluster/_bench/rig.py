"""A lab under load, with meters on its processes."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Final

from prometheus_client.parser import text_string_to_metric_families

from tcap_cluster._bench.gauges import cpu_us, resident_bytes
from tcap_cluster._lab.errors import LabError
from tcap_cluster._lab.lab import Lab
from tcap_cluster._lab.workload import Tally, Workload
from tcap_replication.embedded import EmbeddedError, Server

STANDBY: Final = "standby"
STORE: Final = "store"

# A run with millions open is not to lose them because their turn is slow to come.
_SETTINGS: Final = {"tcap": {"idle_timeout_ms": 3_600_000}}
_LOOK_SECONDS: Final = 0.2
_STALL_SECONDS: Final = 60.0
_DRAIN_IN_FLIGHT: Final = 2000


@dataclass(frozen=True)
class Usage:
    """What was done, and the CPU time that it took, since the start or between two readings."""

    seconds: float
    dialogues: int
    replies: int
    nodes_us: float
    standby_us: float
    store_us: float

    @property
    def total_us(self) -> float:
        return self.nodes_us + self.standby_us + self.store_us

    def since(self, earlier: "Usage") -> "Usage":
        return Usage(**{name: now - getattr(earlier, name) for name, now in vars(self).items()})


class Rig:
    """Active nodes, one standby, the store, and a gateway that shares load round robin."""

    def __init__(self, lab: Lab, active: list[str]) -> None:
        assert isinstance(lab.store, Server)
        self.lab = lab
        self.network = lab.network
        self.active = active
        self._store = lab.store

    def run_until(self, condition: Callable[[Tally], object], what: str) -> Tally:
        """Wait for as long as it takes, provided that replies come and are right."""
        replies, heard_at = 0, time.monotonic()
        while not condition(tally := self._checked(self.network.tally())):
            if tally.replies > replies:
                replies, heard_at = tally.replies, time.monotonic()
            elif time.monotonic() - heard_at > _STALL_SECONDS:
                raise LabError(f"waited in vain for {what}")
            time.sleep(_LOOK_SECONDS)
        return tally

    def run_for(self, seconds: float, replies: int = 1) -> Usage:
        """Let the load run that long, and until that many replies have come, one an End."""
        start = self._read()
        time.sleep(seconds)
        self.run_until(
            lambda now: now.replies >= start.replies + replies and now.completed > start.dialogues,
            "replies",
        )
        return self._read().since(start)

    def fill(self, workload: Workload) -> None:
        """Start a load of calls, and wait until all have been opened."""
        self.network.start_load(workload)
        self.run_until(lambda tally: tally.begun >= workload.held, "the dialogues to open")

    def finish(self) -> Tally:
        """End every dialogue. Raises LabError unless each was served rightly to its end."""
        self.network.drain()
        self.network.pace(0, _DRAIN_IN_FLIGHT)
        self.run_until(lambda _: self.network.is_drained(), "the last answers")
        return self._checked(self.network.close_books())

    def memory_bytes(self) -> dict[str, int]:
        """What each node has resident, and what the store has allocated."""
        nodes = {name: resident_bytes(node.pid) for name, node in self.lab.nodes.items()}
        return nodes | {STORE: int(self._store.info("memory")["used_memory"])}

    def leases_lost(self, *names: str) -> int:
        """How often these nodes, or else all that run, have had a range taken from them."""
        return self._metric(names, "tcap_depositions_total", {})

    def forwarded_percent(self, tally: Tally) -> int:
        """Of all Continues that the rig has sent, the share that reached the wrong node."""
        forwarded = self._metric((), "tcap_messages_forwarded_total", {"direction": "out"})
        return round(100 * forwarded / (tally.requests - tally.begun))

    def _metric(self, names: Sequence[str], metric: str, labels: dict[str, str]) -> int:
        nodes = self.lab.nodes
        running = [name for name in names or nodes if not nodes[name].dismissed]
        pages = [nodes[name].get("/metrics")[1] for name in running]
        if not all(pages):
            raise LabError("a node does not serve its metrics")
        return sum(
            int(sample.value)
            for page in pages
            for family in text_string_to_metric_families(page)
            for sample in family.samples
            if sample.name == metric and labels.items() <= sample.labels.items()
        )

    def _read(self) -> Usage:
        tally, nodes = self.network.tally(), self.lab.nodes
        return Usage(
            seconds=time.monotonic(),
            dialogues=tally.completed,
            replies=tally.replies,
            nodes_us=sum(cpu_us(nodes[name].pid) for name in self.active),
            standby_us=cpu_us(nodes[STANDBY].pid),
            store_us=cpu_us(self._store.pid),
        )

    def _checked(self, tally: Tally) -> Tally:
        for node in self.lab.nodes.values():
            node.check_alive()
        if breaches := tally.breaches(with_refusals=True):
            raise LabError(f"the run is void: {'; '.join(breaches + tally.evidence[:1])}")
        return tally


@contextmanager
def start_rig(nodes: int, lease_ms: int) -> Iterator[Rig]:
    active = [f"node-{number}" for number in range(1, nodes + 1)]
    try:
        with Lab(lease_ms=lease_ms, settings=_SETTINGS) as lab:
            lab.start(*active, standby=[STANDBY])
            yield Rig(lab, active)
    except EmbeddedError as error:
        raise LabError(str(error)) from None
