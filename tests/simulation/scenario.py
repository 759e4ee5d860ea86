"""One seeded run: a cluster, some rounds of faults under load, and then the reckoning.

    python -m tests.simulation.scenario FIRST_SEED [LAST_SEED]

replays seeds, and with only one tells what happened.

Faults overlap freely, with one exception that the promises make too: unless commits wait for the
store's replica, the store does not lose data in the same round as a node dies or is out of reach.
A node whose subscription breaks is taken for dead, so that does not meet a lost tail either.
"""

import logging
import sys
from contextlib import ExitStack
from functools import partial
from unittest import mock

from msgspec.structs import replace

from tcap_cluster._node.view import ACTIVE_FIELD
from tcap_replication import compaction
from tcap_replication.store import StoreError
from tcap_replication.survey import ORDER_PREFIX
from tests.simulation import application
from tests.simulation.application import NOTE_LATER, TIMER_MS, timer_mark
from tests.simulation.peer import BrokenPromise, read, tcap_in
from tests.simulation.server import open_wire
from tests.simulation.world import LEASE_MS, World

logger = logging.getLogger("simulation")

SKEW_MS = 150  # of one store's clock from the true time

# So that a run of seconds goes through many passes, and a rewrite takes many commits.
HASTY_COMPACTION = {
    "GROWTH_MIN": 8,
    "STEP_MIN": 1,
    "STEP_REWRITING": 1,
    "RETENTION_MS": 60,
    "PAUSE_MS": 20,
}


class Scenario:
    def __init__(self, wire, seed):
        self.world = world = World(wire, seed)
        self.random = random = world.timeline.random
        world.options = replace(world.options, order_hold_ms=random.choice((0, 0, 0, 3)))
        self.store_lost_us = -1  # the last time that it lost what it had confirmed
        self.faults = []
        self._busy_until_us = 0
        self._claims_can_be_lost = False

    def play(self):
        world, random = self.world, self.random
        for name in "abc"[: random.choice((1, 2, 2, 3))]:
            world.start(name)
        for name in "st"[: random.choice((0, 1, 1, 1, 2))]:
            world.start(name, standby=True)
        world.settle()
        for _ in range(5):
            world.peer.begin()
        world.run(60)
        planned = (self.restart, self.switch_over, self.scale)
        unplanned = (self.crash, self.crash, self.freeze, self.cut_off, self.lose_replies)
        only_planned = random.random() < 0.15
        for _ in range(2):
            choices = planned if only_planned else planned + 2 * unplanned
            roll = 1 if only_planned else random.random()
            world.server.waits_for_replica = roll < 0.2
            self._claims_can_be_lost = 0.2 <= roll < 0.33
            if roll < 0.45:
                self._soon(self.lose_tail if roll < 0.33 else self.lose_store)
                choices = choices if world.server.waits_for_replica else (self.lose_replies,)
            for _ in range(random.randint(1, 3)):
                self._soon(random.choice(choices))
            world.run(2 * LEASE_MS)
            self._recover()
        self._reckon(only_planned)

    def _soon(self, fault):
        def strike():
            living = self.world.living()
            if living:
                member = self.random.choice(living)
                self.faults.append(fault.__name__)
                logger.info("%s (%s)", fault.__name__, member.name)
                fault(member)

        self.world.timeline.after(self.random.randrange(LEASE_MS * 1500), strike)

    # Faults

    def crash(self, member):
        member.process.kill_after(self.random.randrange(12))

    def freeze(self, member):
        self._out_of_reach(member.process.freeze)

    def cut_off(self, member):
        self._out_of_reach(member.store.cut_off)

    def _out_of_reach(self, fault):
        milliseconds = self.random.randrange(10, 3 * LEASE_MS)
        self._busy_for(milliseconds)
        fault(milliseconds)

    def lose_replies(self, member):
        strike = partial(member.store.break_connection, stays_subscribed=self._claims_can_be_lost)
        for _ in range(3):
            self.world.timeline.after(self.random.randrange(60_000), strike)

    def lose_store(self, _member):
        down_ms = self.random.randrange(10, 3 * LEASE_MS)
        if not self.world.server.waits_for_replica:
            self.store_lost_us = self.world.timeline.now_us
        self._busy_for(down_ms + LEASE_MS // 2)  # until every owner has found what is missing
        self.world.server.fail(down_ms, self.random.randrange(-SKEW_MS, SKEW_MS) * 1000)

    def lose_tail(self, member):
        timeline, lag_ms = self.world.timeline, self.random.randrange(1, 3 * LEASE_MS // 2)
        self.world.server.cut_off_replica()
        self._busy_for(lag_ms + 1)
        timeline.after(lag_ms * 1000, self.lose_store, member)

    def restart(self, member):
        member.process.do(member.node.stop)

    def switch_over(self, member):
        self.world.order(ORDER_PREFIX + member.name, f"{member.boot} {len(self.faults)}")

    def scale(self, _member):
        self.world.order(ACTIVE_FIELD, self.random.randint(1, 3))

    # Between rounds, and after them

    def _busy_for(self, milliseconds):
        until_us = self.world.timeline.now_us + milliseconds * 1000
        self._busy_until_us = max(self._busy_until_us, until_us)

    def _recover(self):
        world = self.world

        def has_recovered():
            for member in list(world.members.values()):
                if member.node.failure:
                    raise BrokenPromise(f"{member.name} failed: {member.node.failure}")
                if not member.process.is_alive:
                    logger.info("%s starts again", member.name)
                    world.start(member.name, member.standby)
            return world.timeline.now_us > self._busy_until_us and world.is_settled()

        world.wait(has_recovered, "the cluster recovers")

    def _reckon(self, only_planned):
        world, peer = self.world, self.world.peer
        peer.is_winding_down = True
        world.run(TIMER_MS + 60 + (2 * SKEW_MS if world.server.generation else 0))
        self._recover()
        last = peer.ask_all()
        world.wait(lambda: all(mark in peer.answered for mark in last), "every dialogue goes on")
        served = {mark for dialogue in peer.dialogues.values() for mark in dialogue.history}
        unsent = [tcap_in(msu) for each in world.all_members for msu in each.association.discarded]
        doubts = map(read, application.shown_in_doubt + unsent)
        doubted = {history[-1] for *_, histories in doubts for history in histories}
        if only_planned and application.shown_in_doubt:
            raise BrokenPromise("a planned change left a message in doubt")
        for mark in served - peer.answered.keys() - doubted:
            raise BrokenPromise(f"the answer to {mark} neither came nor was shown as in doubt")
        for mark, request in peer.requests.items():
            if mark not in served | doubted and not self._may_be_lost(request):
                raise BrokenPromise(f"{request} is lost, though no node died with it")
            timer_was_set = request.operation == NOTE_LATER and mark in served
            timer_was_set &= request.dialogue.their_tid not in peer.condemned
            if timer_was_set and timer_mark(mark) not in served | doubted:
                raise BrokenPromise(f"the timer of request {mark} never fired")

    def _may_be_lost(self, request):
        for member in self.world.all_members:
            died = not member.process.is_alive and not member.has_exited
            if member.process is request.handed_to and (died or member.events["INPUT_UNCERTAIN"]):
                return True
            if member.events["INPUT_FATAL"]:
                return True
        # A forwarded message is only in the store until its owner has read it.
        return request.handed_us <= self.store_lost_us


def play(wire, seed):
    with ExitStack() as stack:
        stack.enter_context(mock.patch.multiple(compaction, **HASTY_COMPACTION))
        scenario = Scenario(wire, seed)
        for each in (logger, logging.getLogger("tcap_cluster.node")):
            each.addFilter(scenario.world.timeline.stamp)
            stack.callback(each.removeFilter, scenario.world.timeline.stamp)
        scenario.play()
    return scenario


def main(first, last=None):
    logging.basicConfig(level=logging.ERROR if last else logging.INFO, format="%(message)s")
    failed = 0
    with open_wire() as wire:
        for seed in range(first, (last or first) + 1):
            try:
                play(wire, seed)
            except (AssertionError, StoreError) as error:
                failed += 1
                print(f"seed {seed}: {error}", flush=True)
    print(f"{seed - first + 1} seeds, {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
