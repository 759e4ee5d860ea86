"""Transport addresses as the settings spell them: `sctp://10.0.0.1,10.0.1.1:2905`."""

import re
from typing import Final, NamedTuple

M3UA_PORT: Final = 2905

_HOST: Final = r"(?:\[[0-9A-Fa-f:.]+\]|(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?)"
_HOSTS_AND_PORT: Final = re.compile(rf"({_HOST}(?:,{_HOST})*)(?::(\d{{1,5}}))?", re.ASCII)


class Address(NamedTuple):
    """One end of an association. SCTP allows several hosts; the first is the primary."""

    transport: str
    hosts: tuple[str, ...]
    port: int


def parse_address(text: str) -> Address:
    """Read an `address` setting."""
    transport, _, rest = text.partition("://")
    if transport not in ("tcp", "sctp"):
        raise ValueError(f"address {text!r} must start with tcp:// or sctp://")
    address = _parse("address", transport, rest, M3UA_PORT)
    if not address.port:
        raise ValueError(f"address {text!r} needs a port from 1 to 65535")
    return address


def parse_local_address(text: str, transport: str) -> Address:
    """Read a `local_address` setting. Without a port, the kernel picks one."""
    return _parse("local_address", transport, text, 0)


def _parse(setting: str, transport: str, text: str, default_port: int) -> Address:
    match = _HOSTS_AND_PORT.fullmatch(text)
    if match is None:
        raise ValueError(f"{setting} {text!r} is not of the form HOST[,HOST...][:PORT]")
    hosts = tuple(host.strip("[]") for host in match[1].split(","))
    port = int(match[2] or default_port)
    if port > 65535:
        raise ValueError(f"{setting} {text!r} has a port above 65535")
    if len(hosts) > 1 and transport == "tcp":
        raise ValueError(f"{setting} {text!r} has several hosts, which needs sctp://")
    return Address(transport, hosts, port)
