"""A pipelined connection to one server, which reconnects until it is closed.

Time is counted in ticks of the store's own task, not read from a clock. While this process is
paused or busy no ticks pass, and between two ticks the sockets are always polled. So a timeout
means that the server was silent, never that we were not listening.
"""

import ssl
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Final, NoReturn

import hiredis
import trio

from tcap_replication.client.location import Address, Credentials
from tcap_replication.client.replies import WRONG_PASSWORD, reply_error
from tcap_replication.client.wire import Wire, describe, dial
from tcap_replication.store import (
    Argument,
    OnReply,
    Script,
    StoreDenied,
    StoreError,
    StoreUnconfirmed,
    StoreUnreachable,
)

TICK_MS: Final = 50
MAX_REQUESTS: Final = 65_536
MAX_UNSENT_BYTES: Final = 256 * 2**20
IDLE_MS: Final = 10_000
_BACKOFF_S: Final = (0.0, 0.01, 0.025, 0.05, 0.1, 0.2)
_PUSHES: Final = (b"smessage", b"sunsubscribe")


def pack(*command: Argument) -> bytes:
    packed: bytes = hiredis.pack_command(command)  # type: ignore[arg-type]  # A wrong stub.
    return packed


def ignore(_reply: object) -> None:
    """The callback for a request whose failure shows in the request behind it."""


INFO: Final = pack("INFO", "server", "memory", "persistence", "replication", "cluster")


@dataclass(frozen=True)
class Profile:
    """How links of one purpose connect, and whom they tell."""

    credentials: Credentials
    database: int
    tls: ssl.SSLContext | None
    timeout_ms: int
    start: Callable[["Link"], None]
    """Has the link's `run` called in a task."""
    on_queued: Callable[["Link"], None]
    """Has the link's `flush` called."""
    on_burst: Callable[[], None]
    inspect: Callable[[Address, Any], StoreError | None] | None = None
    """Judges the reply to INFO before any request is written."""
    confirmations: Callable[[Address], int] = lambda _address: 0
    on_push: OnReply | None = None
    on_lost: Callable[[], None] = lambda: None


class _Unconfirmed:
    """The replies to one flush, held back in order until the WAIT behind them is answered."""

    def __init__(self, address: Address, callbacks: list[OnReply], durable: set[int], needed: int):
        self._address = address
        self._callbacks = callbacks
        self._durable = durable
        self._needed = needed
        self.replies: list[Any] = []

    def release(self, confirmed: int | StoreError) -> None:
        failure = None
        if isinstance(confirmed, StoreError):
            failure = confirmed
        elif confirmed < self._needed:
            failure = StoreUnconfirmed(
                f"only {confirmed} of {self._needed} replicas of the store at {self._address} "
                "confirmed a write"
            )
        for index, reply in enumerate(self.replies):
            failed = failure and index in self._durable and not isinstance(reply, StoreError)
            self._callbacks[index](failure if failed else reply)


class Link:
    """Requests queued while it is down share the fate of the next attempt to connect."""

    def __init__(self, address: Address, profile: Profile) -> None:
        self.address = address
        self.connected_at: float | None = None
        self.idle_ms = 0
        self._profile = profile
        self._wire: Wire | None = None  # Set once the server has passed inspection.
        self._scripts: set[Script] = set()
        self._queued: list[bytes] = []
        self._queued_bytes = 0
        self._callbacks: list[OnReply] = []
        self._durable: set[int] = set()
        self._awaited: deque[OnReply] = deque()
        self._attempt = trio.CancelScope()
        self._failure: StoreError | None = None
        self._failures = 0
        self._dialling = False
        self._silent_ms = 0
        self._closed = False
        profile.start(self)

    def send(
        self, data: bytes, on_reply: OnReply, script: Script | None = None, durable: bool = False
    ) -> None:
        """Queue one packed command; `script` is the one that it runs."""
        if script is not None:
            self.load(script)
        if not self._queued:
            self._profile.on_queued(self)
        if durable:
            self._durable.add(len(self._queued))
        self._queued.append(data)
        self._queued_bytes += len(data)
        self._callbacks.append(on_reply)

    def load(self, script: Script) -> None:
        if script not in self._scripts:
            self._scripts.add(script)
            self.send(pack("SCRIPT", "LOAD", script.source), partial(self._loaded, script))

    def _loaded(self, script: Script, reply: Any) -> None:
        if isinstance(reply, StoreError):
            self._scripts.discard(script)
            self.drop(reply)  # Else its cause would be hidden behind a NOSCRIPT.

    def forget_scripts(self) -> None:
        self._scripts.clear()

    def gather(self, commands: Sequence[bytes], on_replies: Callable[[list[Any]], None]) -> None:
        """Queue commands, for one callback with all their replies."""
        replies: list[Any] = []
        for command in commands[:-1]:
            self.send(command, replies.append)
        self.send(commands[-1], lambda last: on_replies([*replies, last]))

    def flush(self) -> None:
        wire = self._wire
        if (
            len(self._awaited) + len(self._queued) > MAX_REQUESTS
            or self._queued_bytes + (wire.backlog_bytes if wire else 0) > MAX_UNSENT_BYTES
        ):
            self.drop(StoreUnreachable(f"the store at {self.address} is too far behind"))
        elif wire is not None and self._queued:
            self.idle_ms = 0
            wire.write(b"".join(self._take_queued()))

    def _take_queued(self) -> list[bytes]:
        """Start to await the queued requests, and return what to write for them."""
        queued, callbacks, durable = self._queued, self._callbacks, self._durable
        self._queued, self._callbacks, self._queued_bytes = [], [], 0
        if durable:
            self._durable = set()
            if needed := self._profile.confirmations(self.address):
                held = _Unconfirmed(self.address, callbacks, durable, needed)
                callbacks = [held.replies.append] * len(callbacks)
                callbacks.append(held.release)
                # WAIT holds up all behind it, leases too, so it gets only a part of the timeout.
                queued.append(pack("WAIT", needed, max(1, self._profile.timeout_ms // 4)))
        self._awaited.extend(callbacks)
        return queued

    def tick(self) -> None:
        self.idle_ms += TICK_MS
        if self._awaited or self._dialling:
            self._silent_ms += TICK_MS
            if self._silent_ms > max(self._profile.timeout_ms, TICK_MS):
                self.drop(self._unreachable(f"no answer in {self._profile.timeout_ms} ms"))
        if self._queued:
            self.flush()

    @property
    def busy(self) -> bool:
        return bool(self._awaited or self._queued)

    def drop(self, failure: StoreError) -> None:
        """End this connection. Its requests fail a moment later, from the link's own task."""
        self._failure = self._failure or failure
        self._wire = self.connected_at = None
        self._attempt.cancel()

    def close(self) -> None:
        self._closed = True
        self.drop(StoreUnreachable(f"the store at {self.address} is no longer the primary"))

    async def run(self) -> None:
        began = trio.current_time()
        while True:
            # An owner has one lease, the timeout, to find a store that has come back empty.
            pause_s = _BACKOFF_S[min(self._failures, len(_BACKOFF_S) - 1)]
            with self._attempt:
                await trio.sleep_until(began + min(pause_s, self._profile.timeout_ms / 4000))
                began = trio.current_time()
                await self._connect()
            self._failures += 1
            self._fail_requests()
            if self._closed and not self._failure:
                return

    def _fail_requests(self) -> None:
        self._take_queued()
        awaited, self._awaited = self._awaited, deque()
        failure, self._failure = self._failure, None
        self._attempt = trio.CancelScope()
        self._dialling = False
        self._scripts.clear()
        for on_reply in awaited:
            on_reply(failure)
        if not self._closed:
            self._profile.on_lost()
        if awaited:
            self._profile.on_burst()

    async def _connect(self) -> None:
        """Connect and serve, until dropped."""
        self._dialling, self._silent_ms = True, 0
        try:
            wire = await dial(self.address, self._profile.tls)
        except (OSError, UnicodeError) as error:  # The latter for a name that IDNA rejects.
            self.drop(self._unreachable(describe(error)))
            return
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._drain, wire)
                await self._read(wire)
        finally:
            self._wire = self.connected_at = None
            wire.close()

    async def _drain(self, wire: Wire) -> None:
        try:
            await wire.drain(self._progress)
        except OSError as error:
            self.drop(self._unreachable(describe(error)))

    def _progress(self) -> None:
        self._silent_ms = 0

    async def _read(self, wire: Wire) -> NoReturn:
        parser = hiredis.Reader(replyError=partial(reply_error, self.address))
        try:
            await wire.start()
            self._greet(wire)
        except OSError as error:
            self.drop(self._unreachable(describe(error)))
        while True:
            replies = []
            try:
                parser.feed(await wire.read())  # type: ignore[arg-type]  # It takes any buffer.
                while (reply := parser.gets()) is not False:
                    replies.append(reply)
            except OSError as error:
                self.drop(self._unreachable(describe(error)))
            except (hiredis.ProtocolError, ValueError):
                self.drop(self._unreachable("it does not speak the Redis protocol"))
            else:
                self._silent_ms = 0
                if replies:
                    self._deliver(replies)

    def _deliver(self, replies: list[Any]) -> None:
        awaited, on_push = self._awaited, self._profile.on_push
        for reply in replies:
            if self._failure:
                break
            if on_push and isinstance(reply, list) and reply and reply[0] in _PUSHES:
                on_push(reply)
            elif awaited:
                awaited.popleft()(reply)
            else:
                self.drop(self._unreachable("it sent a reply to no request"))
        self._profile.on_burst()

    def _greet(self, wire: Wire) -> None:
        profile = self._profile
        username, password = profile.credentials.username, profile.credentials.password
        steps: list[tuple[bytes, OnReply]] = []
        if username or password:
            steps.append((pack("AUTH", username or "default", password), self._authenticated))
        if profile.database:
            steps.append((pack("SELECT", profile.database), self._require))
        steps.append((INFO if profile.inspect else pack("PING"), partial(self._greeted, wire)))
        self._awaited.extend(on_reply for _, on_reply in steps)
        wire.write(b"".join(data for data, _ in steps))

    def _authenticated(self, reply: Any) -> None:
        if type(reply) is StoreError and "max number of clients" not in str(reply):
            # Not the server's words: "unknown command" quotes the arguments.
            reply = StoreDenied(f"the store at {self.address} {WRONG_PASSWORD}")
        self._require(reply)

    def _require(self, reply: Any) -> None:
        if isinstance(reply, StoreError):
            self.drop(reply)

    def _greeted(self, wire: Wire, reply: Any) -> None:
        inspect = self._profile.inspect
        self._require(inspect(self.address, reply) if inspect else reply)
        if not self._failure:
            self._wire, self.connected_at = wire, trio.current_time()
            self._dialling, self._failures = False, 0
            self.flush()

    def _unreachable(self, reason: str) -> StoreError:
        return StoreUnreachable(f"cannot reach the store at {self.address}: {reason}")


class Pool:
    """Links of one purpose, made on demand and closed when they have gone unused."""

    def __init__(self, profile: Profile) -> None:
        self.links: dict[Address, Link] = {}
        self._profile = profile

    def get(self, address: Address) -> Link:
        link = self.links.get(address)
        if link is None:
            link = self.links[address] = Link(address, self._profile)
        return link

    def close(self, address: Address) -> None:
        if link := self.links.pop(address, None):
            link.close()

    def tick(self) -> None:
        for address, link in list(self.links.items()):
            link.tick()
            if link.idle_ms > IDLE_MS and not link.busy:
                self.close(address)
