"""The drills. Each reads as what an operator, or bad luck, does to a cluster under load."""

from collections.abc import Callable
from functools import partial
from typing import Final

from tcap_cluster._lab.drill import Drill, Scenario
from tcap_replication.embedded import SentinelGroup, Server

_STORE_DOWN_MS: Final = 500
_SURGE_FACTOR: Final = 5  # requests in flight, for each dialogue held before the surge
_MEMORY_GROWTH_BYTES_MAX: Final = 128 << 20


def _kill(drill: Drill, victim: str = "a") -> str:
    with drill.fault(f"kill -9 {victim}", victim):
        drill.lab.kill(victim)
    return drill.wait_for_takeover()


def _crash(drill: Drill) -> None:
    _kill(drill)


def _double_crash(drill: Drill) -> None:
    successor = _kill(drill)
    drill.settle()
    _kill(drill, successor)


def _isolate(
    drill: Drill, action: str, leave: Callable[[str], None], come_back: Callable[[str], None]
) -> None:
    with drill.fault(action, "a"):
        leave("a")
        drill.wait_for_takeover()
        drill.pause(drill.size.calm_ms)
        drill.say("let a come back")
        come_back("a")
        drill.sweep()
        drill.lab.wait_until_ready("a")


def _freeze(drill: Drill) -> None:
    _isolate(drill, "freeze a", drill.lab.freeze, drill.lab.thaw)


def _partition(drill: Drill) -> None:
    _isolate(drill, "cut a off from the store", drill.lab.cut_off, drill.lab.reconnect)


def _stop(drill: Drill, name: str) -> None:
    code = drill.lab.stop(name)
    drill.require(code == 0, f"node {name} left with code {code} on SIGTERM")


def _rolling_restart(drill: Drill) -> None:
    lab = drill.lab
    _wait_for_active(drill, 3)
    waiting = set(lab.nodes)
    while waiting:
        name = min(lab.wait(lambda: waiting & lab.active(), "the standby to become active"))
        waiting.remove(name)
        with drill.fault(f"restart {name}", name, planned=True):
            _stop(drill, name)
            drill.wait_for_takeover()
        lab.start(name)
        _wait_for_active(drill, 3)
        drill.settle()


def _switchover(drill: Drill) -> None:
    with drill.fault("switchover a", "a", planned=True):
        drill.lab.admin.switchover("a")
        drill.wait_for_takeover()


def _wait_for_active(drill: Drill, count: int) -> None:
    lab = drill.lab
    lab.wait(
        lambda: len(active := lab.active()) == count and active <= drill.network.speakers(),
        f"exactly {count} nodes to be active and answering",
    )


def _scale(drill: Drill) -> None:
    lab = drill.lab
    drill.say("add nodes c and d")
    lab.start("c", "d")
    for count in (4, 2):
        with drill.fault(f"scale {count}", planned=True):
            lab.admin.scale(count)
            _wait_for_active(drill, count)
        drill.settle()
    for name in sorted(lab.nodes.keys() - lab.active()):
        drill.say(f"remove standby {name}")
        _stop(drill, name)
    name = min(lab.active())
    with drill.fault(f"remove {name}", name, planned=True):
        _stop(drill, name)
        drill.wait_for_takeover()


def _store_restart(drill: Drill) -> None:
    store = drill.lab.store
    assert isinstance(store, Server)
    with drill.fault("restart the store empty"):
        store.kill()
        drill.pause(_STORE_DOWN_MS)
        store.start()
        drill.sweep()
    drill.settle()
    _kill(drill, min(drill.lab.active()))


def _sentinel_failover(drill: Drill) -> None:
    group = drill.lab.store
    assert isinstance(group, SentinelGroup)
    primary = group.primary()
    with drill.fault("kill -9 the primary"):
        primary.kill()
        group.wait_for_new_primary(primary)
        drill.sweep()
    drill.settle()
    _kill(drill, min(drill.lab.active()))


def _gateway_loss(drill: Drill) -> None:
    lab, network = drill.lab, drill.network
    for number, port in enumerate(lab.gateway_ports, 1):
        lab.wait(
            lambda: all(set(names) == lab.active() for names in network.active().values()),
            "the nodes to be active at both gateways",
        )
        with drill.fault(f"drop gateway {number}"):
            network.drop_gateway(port)
            drill.sweep()
        drill.say(f"bring gateway {number} back")
        network.open_gateway(port)
        drill.settle()


def _overload(drill: Drill) -> None:
    lab, network, size = drill.lab, drill.network, drill.size
    before = {name: node.peak_memory_bytes() for name, node in lab.nodes.items()}
    surge = size.dialogues * _SURGE_FACTOR
    with drill.fault(f"flood: {surge:,} requests in flight", planned=True):
        network.hold(surge * _SURGE_FACTOR)
        network.pace(0, surge)
        drill.count_down(lambda: surge - network.tally().refused, "Begins to be refused")
        drill.sweep()
        drill.pause(size.calm_ms)
        network.hold(size.dialogues)
        network.pace(size.rate, size.in_flight)
    growth = max(node.peak_memory_bytes() - before[name] for name, node in lab.nodes.items())
    drill.notes.append(f"No node's memory grew by more than {growth / (1 << 20):.0f} MiB.")
    drill.require(growth <= _MEMORY_GROWTH_BYTES_MAX, f"a node grew by {growth >> 20} MiB")

    def accepted() -> int:
        tally = network.tally()
        return tally.open + tally.completed

    drill.sweep()
    so_far = accepted()
    lab.wait(lambda: accepted() > so_far, "new dialogues to be accepted again")


SCENARIOS: Final = {
    "crash": Scenario(description="kill -9 an owner; the standby takes over", play=_crash),
    "double-crash": Scenario(
        description="kill -9 an owner, then its successor, with no standby left",
        play=_double_crash,
    ),
    "freeze": Scenario(
        description="SIGSTOP an owner until it is replaced, then wake it", play=_freeze
    ),
    "partition": Scenario(
        description="cut an owner off from the store until it is replaced, then mend the link",
        play=_partition,
        proxied=("a",),
    ),
    "rolling-restart": Scenario(
        description="restart each of four identical nodes in turn",
        play=_rolling_restart,
        nodes=("a", "b", "c", "d"),
        standby=(),
        settings=lambda size: {"cluster": {"active": 3}},
    ),
    "switchover": Scenario(description="hand an owner's ranges to the standby", play=_switchover),
    "scale": Scenario(
        description="grow from two active nodes to four, then shrink to one",
        play=_scale,
        nodes=("a", "b"),
        standby=(),
        settings=lambda size: {"cluster": {"active": 2}},
    ),
    "store-restart": Scenario(
        description="kill -9 the store and start it empty, then kill -9 an owner",
        play=_store_restart,
    ),
    "sentinel-failover": Scenario(
        description="kill -9 the store's primary under Sentinel, then kill -9 an owner",
        play=_sentinel_failover,
        lab_options={"store": partial(SentinelGroup, replicas=2, down_after_ms=1000)},
    ),
    "gateway-loss": Scenario(
        description="drop each of two gateways in turn",
        play=_gateway_loss,
        lab_options={"gateways": 2},
    ),
    "overload": Scenario(
        description="offer far more dialogues than the limits allow",
        play=_overload,
        settings=lambda size: {"limits": {"max_incoming_dialogues": size.dialogues // 2}},
        refusals_expected=True,
    ),
}
