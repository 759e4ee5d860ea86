"""`tcap-cluster bench`: what a cluster costs on this host."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Final

import typer

from tcap_cluster._bench import calls, speed
from tcap_cluster._bench.gauges import hardware
from tcap_cluster._bench.results import Plan, Report, Result
from tcap_cluster._bench.yardstick import HOW_TO_GET_IT, Yardstick
from tcap_cluster._cli.arguments import AsJson
from tcap_cluster._cli.output import print_json, table
from tcap_cluster._errors import OperatorError
from tcap_cluster._observe.build import version_line

MEASURES: Final[dict[str, Callable[[Plan], Result]]] = {
    "cost": speed.cost,
    "latency": speed.latency,
    "scale": speed.scale,
    "held": calls.held,
    "takeover": calls.takeover,
    "soak": calls.soak,
}
_CHOICES: Final = ", ".join([*MEASURES, "all"])

_IN_FLIGHT: Final = [1000, 100]
_NODES: Final = [1, 2, 4, 8]
_HELD: Final = [10_000, 1_000_000]
_VICTIM: Final = [100_000, 1_000_000]


def _sizes(meaning: str, least: int, most: int) -> Any:
    return typer.Option(min=least, max=most, metavar="N", help=f"{meaning} Can be repeated.")


def bench(
    measures: Annotated[
        list[str] | None,
        typer.Argument(help=f"Any of: {_CHOICES}.", show_default="cost latency"),
    ] = None,
    as_json: AsJson = False,
    seconds: Annotated[
        float, typer.Option(min=0.1, max=600, help="How long each figure is measured for.")
    ] = 5,
    in_flight: Annotated[
        list[int], _sizes("For cost: requests that wait for an answer.", 1, 10_000)
    ] = _IN_FLIGHT,
    rate: Annotated[
        int, typer.Option(min=10, max=100_000, help="For latency: dialogues a second.")
    ] = 1000,
    nodes: Annotated[list[int], _sizes("For scale: active nodes.", 1, 32)] = _NODES,
    held: Annotated[
        list[int], _sizes("For held: dialogues open on each node.", 1000, 1_000_000)
    ] = _HELD,
    victim: Annotated[
        list[int], _sizes("For takeover: dialogues open on the victim.", 1000, 1_000_000)
    ] = _VICTIM,
    soak_seconds: Annotated[
        float, typer.Option(min=1, max=1_000_000, help="For soak: how long.")
    ] = 600,
    lease_ms: Annotated[
        int, typer.Option(min=100, max=60_000, help="The nodes' lease. Raise it on a busy host.")
    ] = 1000,
) -> None:
    """Start local clusters, load them, check every reply, and report what they cost.

    Exits 1 if a reply is wrong or missing, or if memory is over its limit or grows. A missed
    target of speed is only reported, as it depends on the host.
    """
    names = _chosen(measures or ["cost", "latency"])
    yardstick = Yardstick()
    if yardstick.last_us is None:
        print(HOW_TO_GET_IT, file=sys.stderr)
    if not as_json:
        print(f"{version_line()}\n{hardware()}")
    plan = partial(
        Plan,
        seconds=seconds,
        in_flight=in_flight,
        rate=rate,
        held=held,
        victim=victim,
        nodes=nodes,
        soak_seconds=soak_seconds,
        lease_ms=lease_ms,
        yardstick=yardstick,
    )
    results = {}
    for name in names:
        results[name] = MEASURES[name](plan(say=partial(print, f"{name}:", file=sys.stderr)))
        if not as_json:
            _print_result(name, results[name])
    passed = all(each.met for result in results.values() for each in result.targets if each.binding)
    if as_json:
        print_json(Report(passed, version_line(), hardware(), results))
    if not passed:
        raise typer.Exit(1)


def _chosen(words: list[str]) -> list[str]:
    for word in words:
        if word not in MEASURES and word != "all":
            raise OperatorError(f"there is no measure {word!r}; there are {_CHOICES}")
    return [name for name in MEASURES if name in words or "all" in words]


def _print_result(name: str, result: Result) -> None:
    verdicts = [
        ("met     " if each.met else "MISSED  ")
        + f"{each.what}: {each.measured}, at most {each.at_most}"
        for each in result.targets
    ]
    lines = [f"\n{name}: {MEASURES[name].__doc__}", *table(result.rows), *verdicts]
    print("\n  ".join(lines), flush=True)
