"""The measures of short dialogues: what they cost, and how long their answers take."""

from typing import Final

from tcap_cluster._bench.results import Plan, Result, Row
from tcap_cluster._bench.rig import Rig, Usage, start_rig
from tcap_cluster._lab.workload import Kind, Workload

_MESSAGES: Final[dict[Kind, int]] = {"two": 2, "four": 4}
_COST_TARGETS_P: Final = {("two", 1000): 0.15, ("four", 1000): 0.45}  # by kind and in flight
_LATENCY_TARGETS_MS: Final = {1000: (1.5, 10.0)}  # by rate: the median and the 99th percentile
_SHORTFALL_PERCENT_MAX: Final = 1.0
_IN_FLIGHT_PER_NODE: Final = 500
_WARM_UP_SHARE: Final = 0.2


def cost(plan: Plan) -> Result:
    """CPU per dialogue, of two nodes, the standby and the store together, at full load."""
    result = Result()
    with start_rig(2, plan.lease_ms) as rig:
        for in_flight in plan.in_flight:
            for kind, messages in _MESSAGES.items():
                what = f"{messages} messages, {in_flight:,} in flight"
                plan.say(what)
                usage = _run(rig, plan, Workload(kind=kind, in_flight=in_flight))
                rig.finish()
                costs = _costs(plan, usage)
                result.rows.append({"messages": messages, "in_flight": in_flight, **costs})
                target_p = _COST_TARGETS_P.get((kind, in_flight))
                result.hold_to(f"{what}, P", costs["total_p"], target_p)
    return result


def latency(plan: Plan) -> Result:
    """From request to reply, with four-message dialogues offered at a fixed rate."""
    with start_rig(2, plan.lease_ms) as rig:
        plan.say(f"{plan.rate:,} dialogues a second")
        usage = _run(rig, plan, Workload(kind="four", rate=plan.rate, in_flight=plan.rate))
        times = rig.network.measure()
        forwarded = rig.forwarded_percent(rig.finish())
    per_second = round(usage.dialogues / usage.seconds)
    row: Row = {
        "offered": plan.rate,
        "per_second": per_second,
        "forwarded_percent": forwarded,
        "p50_ms": round(times.p50_us / 1000, 2),
        "p90_ms": round(times.p90_us / 1000, 2),
        "p99_ms": round(times.p99_us / 1000, 2),
        "max_ms": round(times.max_us / 1000, 2),
        "total_us": round(usage.total_us / usage.dialogues, 1),
    }
    result = Result([row])
    # A load that stalls makes no requests meanwhile, and so would hide the stall from the times.
    shortfall = round(max(0, 100 - 100 * per_second / plan.rate), 1)
    result.hold_to("shortfall from the offered rate, percent", shortfall, _SHORTFALL_PERCENT_MAX)
    median_ms, tail_ms = _LATENCY_TARGETS_MS.get(plan.rate, (None, None))
    result.hold_to("median, ms", round(times.p50_us / 1000, 2), median_ms)
    result.hold_to("99th percentile, ms", round(times.p99_us / 1000, 2), tail_ms)
    return result


def scale(plan: Plan) -> Result:
    """CPU per four-message dialogue by the number of nodes, with 500 in flight for each."""
    result = Result()
    for nodes in plan.nodes:
        plan.say(f"nodes: {nodes}")
        with start_rig(nodes, plan.lease_ms) as rig:
            usage = _run(rig, plan, Workload(kind="four", in_flight=_IN_FLIGHT_PER_NODE * nodes))
            rig.finish()
        # Each of them is one thread, so these are how many busy nodes would keep it busy.
        carried: Row = {
            "per_shard": int(usage.nodes_us / usage.store_us),
            "per_standby": int(usage.nodes_us / usage.standby_us),
        }
        result.rows.append({"nodes": nodes, **_costs(plan, usage), **carried})
    return result


def _run(rig: Rig, plan: Plan, workload: Workload) -> Usage:
    """Start a load, and time it once it is warm. The latencies start there too."""
    rig.network.start_load(workload)
    rig.run_for(plan.seconds * _WARM_UP_SHARE)
    rig.network.measure()
    return rig.run_for(plan.seconds)


def _costs(plan: Plan, usage: Usage) -> dict[str, float | None]:
    dialogues = usage.dialogues
    return {
        "per_second": round(dialogues / usage.seconds),
        "nodes_us": round(usage.nodes_us / dialogues, 1),
        "standby_us": round(usage.standby_us / dialogues, 1),
        "store_us": round(usage.store_us / dialogues, 1),
        **plan.yardstick.rate(usage.total_us / dialogues),
    }
