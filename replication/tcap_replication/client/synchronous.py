"""redis-py clients for commands and tools, from the same URL and settings as a node's."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Final

import redis
from redis.backoff import NoBackoff
from redis.cluster import ClusterNode
from redis.exceptions import RedisClusterException
from redis.retry import Retry

from tcap_replication.client.location import Credentials, parse_url, tls_context
from tcap_replication.client.options import StoreOptions
from tcap_replication.client.replies import FULL, NO_PERMISSION, REPLICA, WRONG_PASSWORD
from tcap_replication.client.wire import describe
from tcap_replication.store import (
    StoreDenied,
    StoreError,
    StoreFull,
    StoreReadOnly,
    StoreUnreachable,
)

_TIMEOUT_S: Final = 5
# The first that fits applies. `{}` stands for redis-py's own words.
_MEANINGS: Final[tuple[tuple[type[Exception], type[StoreError], str], ...]] = (
    (redis.AuthenticationError, StoreDenied, WRONG_PASSWORD),
    (redis.exceptions.NoPermissionError, StoreDenied, NO_PERMISSION),
    (redis.OutOfMemoryError, StoreFull, FULL),
    (redis.ReadOnlyError, StoreReadOnly, REPLICA),
    (redis.ResponseError, StoreError, "answered: {}"),
)


def connect_sync(url: str, options: StoreOptions) -> redis.Redis | redis.RedisCluster:
    """A client that returns bytes, speaks RESP2 and does not repeat a command that timed out."""
    location = parse_url(url)
    common: dict[str, Any] = {
        "protocol": 2,
        "socket_timeout": _TIMEOUT_S,
        "socket_connect_timeout": _TIMEOUT_S,
        "retry": Retry(NoBackoff(), 0),
    }
    if tls_context(location, options):
        common |= {
            "ssl": True,
            "ssl_ca_certs": options.tls_ca_file,
            "ssl_certfile": options.tls_certificate_file,
            "ssl_keyfile": options.tls_key_file,
            "ssl_check_hostname": options.tls_check_hostname,
        }
    settings = common | _login(location.credentials)
    if location.kind == "cluster":
        nodes = [ClusterNode(*address) for address in location.addresses]  # type: ignore[no-untyped-call]
        return redis.RedisCluster(startup_nodes=nodes, **settings)
    settings["db"] = location.database
    if location.kind == "sentinel":
        sentinels: Any = redis.Sentinel(
            location.addresses, sentinel_kwargs=common | _login(location.sentinel_credentials)
        )
        # Not `master_for`, whose errors quote each sentinel's connection settings.
        try:
            host, port = sentinels.discover_master(location.service)
        except redis.ConnectionError:
            raise redis.ConnectionError("no sentinel names a live primary") from None
        finally:
            for sentinel in sentinels.sentinels:
                sentinel.close()
    else:
        host, port = location.addresses[0]
    if not port:
        return redis.Redis(unix_socket_path=host, **settings)
    return redis.Redis(host, port, **settings)


def _login(credentials: Credentials) -> dict[str, Any]:
    return {"username": credentials.username or None, "password": credentials.password or None}


@contextmanager
def translated_errors(url: str) -> Iterator[None]:
    """Raise a StoreError of one line in place of any error of redis-py."""
    try:
        yield
    except (redis.RedisError, RedisClusterException) as error:
        cause = error.__cause__ if isinstance(error.__cause__, redis.RedisError) else error
        store = f"the store at {parse_url(url)}"
        for raised, kind, meaning in _MEANINGS:
            if isinstance(cause, raised):
                raise kind(f"{store} {meaning.format(cause)}") from None
        reason = describe(cause.__context__) if isinstance(cause.__context__, OSError) else cause
        raise StoreUnreachable(f"cannot reach {store}: {reason}") from None
