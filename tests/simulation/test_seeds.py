"""The promises hold under seeded faults, and the simulation can tell when they do not."""

from unittest import mock

import pytest

from tcap_replication.writer import LogWriter
from tests.simulation.peer import BrokenPromise
from tests.simulation.scenario import play

QUICK_SEEDS, ALL_SEEDS = 40, 300
SEEDS = [
    pytest.param(seed, marks=[pytest.mark.slow] * (seed >= QUICK_SEEDS))
    for seed in range(ALL_SEEDS)
]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_promises_hold(virtual_wire, seed):
    """`python -m tests.simulation.scenario SEED` tells what happened."""
    scenario = play(virtual_wire, seed)
    assert scenario.faults
    assert len(scenario.world.peer.answered) > 10


def test_a_seed_replays_exactly(virtual_wire):
    first, second = (play(virtual_wire, 7).world.peer.answered for _ in range(2))
    assert first == second


def send_before_commit():
    start = LogWriter._start

    def send_and_start(self):
        messages, self.journal.messages = self.journal.messages, []
        if messages:
            self._owner.send(messages)
        start(self)

    return mock.patch.object(LogWriter, "_start", send_and_start)


def no_fence():
    return mock.patch.object(LogWriter, "_depose", lambda self, flight, _: self._confirm(flight, 0))


def no_inbox_position():
    """The owner remembers what it has served, but commits neither the marks nor the position."""

    def is_new(self, batch):
        served = batch.number <= self.marks.get(batch.sender, 0)
        self.marks[batch.sender] = max(batch.number, self.marks.get(batch.sender, 0))
        return not served

    return mock.patch.object(LogWriter, "is_new", is_new)


@pytest.mark.parametrize("planted", [send_before_commit, no_fence, no_inbox_position])
def test_a_planted_fault_is_caught(virtual_wire, planted):
    with planted(), pytest.raises(BrokenPromise):
        for seed in range(ALL_SEEDS):
            play(virtual_wire, seed)
