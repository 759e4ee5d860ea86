"""Store URLs, credentials and TLS settings. No text made here holds a password."""

import os
import re
import ssl
from dataclasses import dataclass, field
from typing import Literal, NamedTuple
from urllib.parse import unquote

from tcap_replication.client.options import StoreOptions

Kind = Literal["standalone", "sentinel", "cluster"]

_SCHEME = re.compile(r"(?:redis|valkey)(?P<tls>s?)(?:\+(?P<kind>sentinel|cluster))?")
_ADDRESS = re.compile(r"(?:\[(?P<v6>[0-9a-fA-F:.]+)\]|(?P<host>[\w.-]+))(?::(?P<port>\d{1,5}))?")
_DATABASE = r"(?P<database>\d{1,5})"
_UNIX_PATH = re.compile(rf"(?P<path>/[^?]+)(?:\?db={_DATABASE})?")
# Kind: default port, what may follow the addresses, and the form that an error shows.
_FORMS: dict[Kind, tuple[int, str, str]] = {
    "standalone": (6379, rf"{_DATABASE}?", "redis://HOST[:PORT][/DATABASE]"),
    "sentinel": (
        26379,
        rf"(?P<service>[\w.-]+)(?:/{_DATABASE})?",
        "redis+sentinel://HOST[:PORT],.../SERVICE[/DATABASE]",
    ),
    "cluster": (6379, r"(?P<database>0)?", "redis+cluster://HOST[:PORT],..."),
}


class Address(NamedTuple):
    """A TCP endpoint or, with port 0, the path of a unix socket."""

    host: str
    port: int

    def __str__(self) -> str:
        if not self.port:
            return self.host
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Credentials:
    username: str = ""
    password: str = field(default="", repr=False)


@dataclass(frozen=True)
class Location:
    """What a store URL says, completed from the environment."""

    kind: Kind
    addresses: tuple[Address, ...]
    credentials: Credentials
    sentinel_credentials: Credentials = Credentials()
    tls: bool = False
    database: int = 0
    service: str = ""

    def __str__(self) -> str:
        addresses = ",".join(map(str, self.addresses))
        if not self.addresses[0].port:
            return f"unix://{addresses}?db={self.database}"
        scheme = "rediss" if self.tls else "redis"
        if self.kind != "standalone":
            scheme += f"+{self.kind}"
        service = f"/{self.service}" if self.service else ""
        return f"{scheme}://{addresses}{service}/{self.database}"


def parse_url(url: str) -> Location:
    """Raises ValueError, which never quotes the URL: any part of a bad one may be a password."""
    scheme, _, rest = url.partition("://")
    user_info, _, rest = ("", "", rest) if rest.startswith("/") else rest.rpartition("@")
    username, _, password = user_info.partition(":")
    credentials = _credentials("STORE", unquote(username), unquote(password))

    if scheme == "unix":
        if not (unix := _UNIX_PATH.fullmatch(rest)):
            raise ValueError("the store URL must have the form unix:///PATH[?db=DATABASE]")
        address = Address(unquote(unix["path"]), 0)
        return Location("standalone", (address,), credentials, database=int(unix["database"] or 0))

    if not (parts := _SCHEME.fullmatch(scheme)):
        raise ValueError(
            "the store URL must start with redis://, redis+sentinel://, redis+cluster:// "
            "(rediss for TLS) or unix://"
        )
    kind: Kind = next((kind for kind in _FORMS if kind == parts["kind"]), "standalone")
    default_port, path_pattern, form = _FORMS[kind]
    hosts, _, path = rest.partition("/")
    parsed = [_address(host, default_port) for host in hosts.split(",")]
    addresses = tuple(address for address in parsed if address)
    tail = re.fullmatch(path_pattern, path)
    if not tail or len(addresses) < len(parsed) or (kind == "standalone" and len(addresses) > 1):
        raise ValueError(f"the store URL must have the form {form}")
    return Location(
        kind,
        addresses,
        credentials,
        _credentials("SENTINEL"),
        tls=bool(parts["tls"]),
        database=int(tail["database"] or 0),
        service=tail.groupdict().get("service", ""),
    )


def _address(text: str, default_port: int) -> Address | None:
    if not (match := _ADDRESS.fullmatch(text)):
        return None
    port = int(match["port"] or default_port)
    return Address(match["v6"] or match["host"], port) if 0 < port < 65536 else None


def _credentials(role: str, username: str = "", password: str = "") -> Credentials:
    return Credentials(
        os.environ.get(f"TCAP_CLUSTER_{role}_USERNAME") or username,
        os.environ.get(f"TCAP_CLUSTER_{role}_PASSWORD") or password,
    )


def tls_context(location: Location, options: StoreOptions) -> ssl.SSLContext | None:
    """None for a plain URL. Raises ValueError if the files are unusable, or would go unused."""
    if not location.tls:
        if options.tls_ca_file or options.tls_certificate_file:
            raise ValueError(
                "[store] names TLS files, but the store URL does not start with rediss"
            )
        return None
    setting = f"tls_ca_file {options.tls_ca_file}"
    try:
        context = ssl.create_default_context(cafile=options.tls_ca_file)
        if options.tls_certificate_file:
            setting = f"tls_certificate_file {options.tls_certificate_file} or its key"
            # Without a password, OpenSSL would prompt on the terminal for an encrypted key.
            context.load_cert_chain(options.tls_certificate_file, options.tls_key_file, password="")
    except OSError as error:
        raise ValueError(f"cannot load [store] {setting}: {error.strerror}") from None
    context.check_hostname = options.tls_check_hostname
    return context
