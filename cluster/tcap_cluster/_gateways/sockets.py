"""Making the sockets that a gateway's settings describe."""

import errno
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Final

import trio

from tcap_cluster._errors import OperatorError
from tcap_cluster._gateways import sctp
from tcap_cluster._gateways.address import Address, parse_address, parse_local_address
from tcap_cluster._gateways.options import GatewayOptions
from tcap_cluster._gateways.sctp import SocketAddress
from tcap_cluster._gateways.transport import describe

CONNECT_TIMEOUT_S: Final = 5

_NO_SCTP: Final = (errno.EPROTONOSUPPORT, errno.ESOCKTNOSUPPORT)


async def connect(options: GatewayOptions) -> socket.socket:
    """One attempt to connect. Raises OSError."""
    with trio.move_on_after(CONNECT_TIMEOUT_S):
        remote = await _resolve(parse_address(options.address))
        local = await _local_addresses(options)
        with _bound(options, local, remote) as fresh:
            with suppress(BlockingIOError):
                if fresh.proto == sctp.PROTOCOL:
                    sctp.connect_any(fresh, remote)
                else:
                    fresh.connect(remote[0])
            await trio.lowlevel.wait_writable(fresh)
            if number := fresh.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                raise OSError(number, os.strerror(number))
            if fresh.getsockname() == fresh.getpeername():  # the kernel lent us the peer's port
                raise ConnectionRefusedError("nothing listens there")
            return fresh
    raise TimeoutError(f"no answer in {CONNECT_TIMEOUT_S} s")


async def listen(options: GatewayOptions) -> socket.socket:
    """A listening socket. Raises OperatorError."""
    with (
        _blaming(options, f"cannot listen at {options.address}"),
        _bound(options, await _resolve(parse_address(options.address)), []) as fresh,
    ):
        fresh.listen()
        return fresh


async def check_local_end(options: GatewayOptions) -> None:
    """Raise OperatorError for what no retry would cure: no SCTP, or a wrong local address."""
    with (
        _blaming(options, f"cannot connect from {options.local_address or 'this host'}"),
        _bound(options, await _local_addresses(options), []) as fresh,
    ):
        fresh.close()


async def check_gateway(options: GatewayOptions, node_name: str) -> None:
    """Connect or listen once, as this node would, and say nothing. Raises OperatorError."""
    options = options.for_node(node_name)
    if options.listen:
        (await listen(options)).close()
        return
    await check_local_end(options)
    with _blaming(options, "cannot connect"):
        (await connect(options)).close()


@contextmanager
def _blaming(options: GatewayOptions, failure: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"{failure}: {describe(error)}"
        if error.errno in _NO_SCTP:
            cause = (
                "this kernel has no SCTP: run `modprobe sctp` (on the host, for a container), "
                "or use a tcp:// address"
            )
        raise OperatorError(f"gateway {options.name}: {cause}") from None


@contextmanager
def _bound(
    options: GatewayOptions, local: list[SocketAddress], remote: list[SocketAddress]
) -> Iterator[socket.socket]:
    """A non-blocking socket that can hold all these addresses. It is closed only on an error."""
    is_sctp = parse_address(options.address).transport == "sctp"
    family = socket.AF_INET6 if any(":" in each[0] for each in local + remote) else socket.AF_INET
    fresh = socket.socket(family, socket.SOCK_STREAM, sctp.PROTOCOL if is_sctp else 0)
    try:
        fresh.setblocking(False)
        fresh.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if is_sctp:
            sctp.configure(fresh, options.sctp)
        if local:
            _bind(fresh, local)
        yield fresh
    except BaseException:
        fresh.close()
        raise


def _bind(fresh: socket.socket, local: list[SocketAddress]) -> None:
    first, *others = sorted(local, key=lambda address: ":" not in address[0])  # IPv6 first
    fresh.bind(first)
    sctp.bind_more(fresh, others)


async def _local_addresses(options: GatewayOptions) -> list[SocketAddress]:
    if options.local_address is None:
        return []
    transport = parse_address(options.address).transport
    return await _resolve(parse_local_address(options.local_address, transport))


async def _resolve(address: Address) -> list[SocketAddress]:
    """One socket address for each host: IPv4, if a name has both kinds."""
    resolved: list[SocketAddress] = []
    for host in address.hosts:
        found = await trio.socket.getaddrinfo(host, address.port, type=socket.SOCK_STREAM)
        resolved.append(min(found, key=lambda entry: entry[0] != socket.AF_INET)[4])
    return resolved
