"""What replication needs from Redis.

Nothing here waits. A request is queued with a callback, `flush` writes the queue, and the callback
later gets the reply. The logic above is therefore plain code, which runs the same over sockets and
in a simulation.
"""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any, Protocol

Argument = bytes | str | int

OnReply = Callable[[Any], None]
"""Gets the RESP2 reply (bytes, int, None, or a list of them) or a `StoreError`.

It is called exactly once, and never from within the call that queued the request.
"""


class StoreError(Exception):
    """A request failed, and may or may not have taken effect. The text is for operators."""


class StoreUnreachable(StoreError):
    """There is no connection to a primary, or it gave no answer in time."""


class StoreDenied(StoreError):
    """The store refused the password, or the user lacks a permission."""


class StoreFull(StoreError):
    """The store has reached `maxmemory`, and refuses writes."""


class StoreReadOnly(StoreError):
    """The store is a replica, or refuses writes for another reason than memory."""


class StoreUnfit(StoreError):
    """The store is too old, may evict keys, or is not of the kind that its URL says."""


class StoreUnconfirmed(StoreError):
    """A durable script ran on the primary, but too few replicas confirmed it in time."""


class Script:
    """A Lua script. All the keys of one call share a hash tag."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.sha = hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()


class Store(Protocol):
    """The primary, or the primaries of a Redis Cluster. A request goes to the one that has its key.

    Requests from `call` and `run` for one hash tag take effect, and are answered, in order. One
    that gets no answer in time fails, and its connection is closed. The store retries nothing that
    may have taken effect.
    """

    def call(self, key: str, command: Sequence[Argument], on_reply: OnReply) -> None:
        """Queue a command."""

    def run(
        self,
        script: Script,
        keys: Sequence[str],
        arguments: Sequence[Argument],
        on_reply: OnReply,
        durable: bool = False,
    ) -> None:
        """Queue a script. A `durable` one fails unless the store's replicas confirm it too."""

    def block(self, key: str, command: Sequence[Argument], on_reply: OnReply) -> None:
        """Queue a command that blocks for at most a second, on a connection kept for `key`."""

    def subscribe(self, channels: Sequence[str], on_message: Callable[[], None]) -> None:
        """Stay subscribed to shard channels of one hash tag, across reconnections."""

    def flush(self) -> None:
        """Write what is queued, now, as far as the sockets take it. The rest follows by itself."""

    def steady_ms(self, key: str) -> int:
        """For how long one unbroken connection has led to the server of `key`; 0 if none does."""
