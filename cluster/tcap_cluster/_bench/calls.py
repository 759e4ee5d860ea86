"""The measures of dialogues that stay open: their memory, their cost, and their takeover."""

import signal
import statistics
import time
from collections.abc import Sequence
from typing import Final

from tcap_cluster._bench.results import Plan, Result
from tcap_cluster._bench.rig import STANDBY, STORE, start_rig
from tcap_cluster._lab.load import now_us
from tcap_cluster._lab.workload import Workload

_NODES: Final = 2
_REQUESTS_PER_CALL: Final = 6
_STEADY_RATE: Final = 10_000  # requests a second

_OWNER_BYTES_MAX: Final = 1000
_OWNER_BYTES_FROM: Final = 100_000  # with fewer open, a node's buffers outweigh its dialogues
_COST_RATIO_MAX: Final = 1.5
_TAKEOVER_TARGETS_MS: Final = {100_000: 100, 1_000_000: 200}

# Calls take turns in the order in which they were answered. Opened in small batches, the victim's
# are spread evenly, so that one of them is asked for soon after any moment.
_MIXING_IN_FLIGHT: Final = 200

_SOAK_HELD: Final = 10_000
_SOAK_SAMPLES: Final = 300
_SOAK_GROWTH_MIB_MAX: Final = 2.0
_MIB: Final = 2**20


def held(plan: Plan) -> Result:
    """Memory per open dialogue and CPU per call of twelve messages, by how many each node holds."""
    result, costs_us = Result(), []
    for count in sorted(plan.held):
        plan.say(f"{count:,} open on each node")
        with start_rig(_NODES, plan.lease_ms) as rig:
            empty = rig.memory_bytes()
            rig.fill(_calls(count, 1000))
            # A request for every dialogue, so that a whole cycle of compaction is paid for.
            usage = rig.run_for(plan.seconds, replies=count * _NODES)
            grown = {name: now - empty[name] for name, now in rig.memory_bytes().items()}
            open_dialogues = rig.network.tally().open
            rig.finish()
            leases_lost = rig.leases_lost()
        owner_bytes = sum(grown[name] for name in rig.active) // open_dialogues
        costs_us.append(usage.total_us / usage.replies * _REQUESTS_PER_CALL)
        result.rows.append(
            {
                "open": count,
                "requests_per_second": round(usage.replies / usage.seconds),
                **plan.yardstick.rate(costs_us[-1]),
                "owner_bytes": owner_bytes,
                "standby_bytes": grown[STANDBY] // open_dialogues,
                "store_bytes": grown[STORE] // open_dialogues,
            }
        )
        result.hold_to(f"{count:,} open, leases lost", leases_lost, 0)
        if count >= _OWNER_BYTES_FROM:
            what = f"{count:,} open, owner's bytes"
            result.hold_to(what, owner_bytes, _OWNER_BYTES_MAX, binding=True)
    if len(costs_us) > 1:
        what = f"CPU with {max(plan.held):,} open over that with {min(plan.held):,}"
        result.hold_to(what, round(costs_us[-1] / costs_us[0], 2), _COST_RATIO_MAX)
    return result


def takeover(plan: Plan) -> Result:
    """From kill -9 to the first answer for one of the victim's dialogues, under steady load."""
    result = Result()
    for count in plan.victim:
        plan.say(f"{count:,} open on each node")
        with start_rig(_NODES, plan.lease_ms) as rig:
            rig.fill(_calls(count, _MIXING_IN_FLIGHT))
            rig.network.pace(_STEADY_RATE, _STEADY_RATE)
            rig.lab.wait_until_ready(*rig.lab.nodes)
            victim = rig.lab.nodes[rig.active[0]]
            # Marking holds the load up. Let it settle, but not until the marked calls are over.
            rig.network.mark(victim.name, False)
            rig.run_for(min(plan.seconds / 2, count / _STEADY_RATE))
            leases_lost = rig.leases_lost(victim.name)
            rig.network.brace()
            killed_us = now_us()
            victim.signal(signal.SIGKILL)
            rig.run_for(plan.seconds / 2)
            rig.run_until(lambda tally: tally.impacts[0].successor, "the takeover")
            rig.network.heal()
            impact = rig.finish().impacts[0]
            leases_lost += rig.leases_lost()
        takeover_ms = round((impact.resumed_us - killed_us) / 1000, 1)
        result.rows.append(
            {
                "open_on_victim": impact.open,
                "survived": impact.survived,
                "first_answer_ms": takeover_ms,
                "longest_silence_ms": round(impact.longest_silence_us / 1000, 1),
            }
        )
        result.hold_to(f"{count:,} open, ms", takeover_ms, _TAKEOVER_TARGETS_MS.get(count))
        result.hold_to(f"{count:,} open, leases lost", leases_lost, 0)
    return result


def soak(plan: Plan) -> Result:
    """Memory under a steady load of calls: its median in each third of the run."""
    samples: list[dict[str, int]] = []
    with start_rig(_NODES, plan.lease_ms) as rig:
        plan.say(f"{_STEADY_RATE:,} requests a second for {plan.soak_seconds:g} s")
        rig.fill(_calls(_SOAK_HELD, 1000))
        rig.network.pace(_STEADY_RATE, _STEADY_RATE)
        filled, until = rig.network.tally(), time.monotonic() + plan.soak_seconds
        while time.monotonic() < until or len(samples) < 3:
            rig.run_for(plan.soak_seconds / _SOAK_SAMPLES)
            samples.append(rig.memory_bytes())
        plan.say(f"{rig.network.tally().replies - filled.replies:,} replies")
        rig.finish()
        leases_lost = rig.leases_lost()
    result = judge_memory(samples)
    result.hold_to("leases lost", leases_lost, 0)
    return result


def judge_memory(samples: Sequence[dict[str, int]]) -> Result:
    """The first third is for warming up. Memory is flat if the last is level with the second."""
    result, third = Result(), len(samples) // 3
    for name in samples[0]:
        first, second, last = (
            round(statistics.median(sample[name] for sample in part) / _MIB, 1)
            for part in (samples[:third], samples[third:-third], samples[-third:])
        )
        result.rows.append(
            {"process": name, "first_mib": first, "second_mib": second, "last_mib": last}
        )
        growth_mib = round(last - second, 1)
        result.hold_to(f"growth of {name}, MiB", growth_mib, _SOAK_GROWTH_MIB_MAX, binding=True)
    return result


def _calls(per_node: int, in_flight: int) -> Workload:
    held = per_node * _NODES
    return Workload(kind="call", held=held, steps=_REQUESTS_PER_CALL, in_flight=in_flight)
