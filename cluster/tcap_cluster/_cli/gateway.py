"""`tcap-cluster gateway`: the gateway simulator alone."""

import logging
import re
import signal
from typing import Annotated

import trio
import typer

from tcap_cluster._errors import OperatorError
from tcap_cluster._gateways.address import parse_local_address
from tcap_cluster._lab.simulator import Gateway
from tcap_cluster._observe.logs import configure_logging
from tcap_cluster._observe.options import LogOptions

_log = logging.getLogger("tcap_cluster.gateway")

_UNROUTED_LOGGED_MAX = 100


def gateway(
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to listen. Port 0 picks a free one.")
    ] = "127.0.0.1:2905",
    route: Annotated[
        list[str] | None,
        typer.Option(
            metavar="POINT_CODE=CONTEXT",
            help="Send this point code's traffic to the ASPs of this routing context. "
            "Repeat it for each. Unless given: 2=1 and 1=2.",
        ),
    ] = None,
) -> None:
    """Run a simulated signalling gateway: M3UA over TCP, round robin by message.

    The first line printed is its address.
    """
    try:
        address = parse_local_address(listen, "tcp")
    except ValueError:
        raise OperatorError(f"--listen {listen!r} is not of the form HOST:PORT") from None
    unrouted: set[int] = set()

    def drop(sender: str, point_code: int, msus: list[bytes]) -> None:
        if point_code not in unrouted and len(unrouted) < _UNROUTED_LOGGED_MAX:
            unrouted.add(point_code)
            _log.warning("%s sends to point code %d, which has no --route", sender, point_code)

    simulator = Gateway(dict(map(_parse_route, route or ["2=1", "1=2"])), drop)
    (host,) = address.hosts
    port = simulator.listen(host, address.port)
    configure_logging(LogOptions(), "gateway")
    trio.run(_serve, simulator, f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}")


def _parse_route(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,8})=(\d{1,10})", text, re.ASCII)
    if match is None or int(match[1]) >> 24 or int(match[2]) >> 32:
        raise OperatorError(f"--route {text!r} is not a point code and a routing context, as 2=1")
    return int(match[1]), int(match[2])


async def _serve(simulator: Gateway, address: str) -> None:
    with trio.open_signal_receiver(signal.SIGTERM, signal.SIGINT) as signals:
        print(address, flush=True)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(simulator.serve)
            await anext(signals)
            nursery.cancel_scope.cancel()
