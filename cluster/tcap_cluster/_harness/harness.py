"""An application on a real stack, between a simulated network and a simulated store."""

import tomllib
from collections.abc import Awaitable, Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from typing import Self, TypeVar, TypeVarTuple

import msgspec

from tcap_cluster._api.application import Application
from tcap_cluster._harness.far_end import POINT_CODE, FarEnd
from tcap_cluster._harness.loop import Loop
from tcap_cluster._harness.node import LAYOUT, LoneNode
from tcap_cluster._harness.peer import Peer, Received
from tcap_cluster._service.host import Host
from tcap_cluster._service.options import LimitOptions, UserOptions
from tcap_cluster._service.stack import Stack
from tcap_cluster._traffic import DEFAULT_NETWORK
from tcap_instance.events import EventType
from tcap_instance.sccp.address import Address
from tcap_instance.sccp.options import SccpOptions
from tcap_instance.tcap.model import Portion
from tcap_instance.tcap.options import TcapOptions

_T = TypeVar("_T")
_Arguments = TypeVarTuple("_Arguments")

_SCCP_DEFAULTS = {"point_code": 2, "routes": [{"point_code": POINT_CODE}]}


class _Settings(msgspec.Struct, forbid_unknown_fields=True):
    sccp: SccpOptions
    tcap: TcapOptions = TcapOptions()
    limits: LimitOptions = LimitOptions()


class Harness:
    """Runs an application for a test. Use it in a `with` block, which ends with its shutdown hooks.

    Each method returns when all has happened that can happen without the clock. The application is
    at point code 2, and every global title leads to the peer at point code 1.

    Args:
        ssn: The subsystem that the application serves.
        settings: The `[sccp]`, `[tcap]` and `[limits]` tables of a settings file, as text.
        raise_errors: Raise what escapes a handler or a hook, after the stack has dealt with it.

    Attributes:
        received: Every message that the application has sent.
        sent: The same as MSUs, in the layout of M3UA's protocol data.
        opened: The far ends of the dialogues that the application has begun.
        events: The names of the events that an operator would have seen.
    """

    def __init__(
        self, app: Application, *, ssn: int = 8, settings: str = "", raise_errors: bool = True
    ) -> None:
        tables = tomllib.loads(settings)
        tables["sccp"] = _SCCP_DEFAULTS | tables.get("sccp", {})
        options = msgspec.convert(tables, _Settings)
        self._far_end = FarEnd(options.sccp, options.tcap.variant, ssn, self._receive)
        self.received: list[Received] = self._far_end.received
        self.opened: list[Peer] = self._far_end.opened
        self.sent: list[bytes] = []
        self.events: list[str] = []

        def make_stack(host: Host) -> Stack:
            networks, users = {DEFAULT_NETWORK: options}, [UserOptions(ssn=ssn, group="tested")]
            return Stack(networks, users, options.limits, LAYOUT, host, self._note, {"tested": app})

        self._node = LoneNode(make_stack, self._transmit)
        self._errors: list[BaseException] = []
        if raise_errors:
            self._node.stack.shared.on_failure = self._errors.append
        self._loop = Loop(self._node.stack.run, self._node.clock)
        self._act(lambda: None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def open_dialogues(self) -> int:
        """How many dialogues the stack holds."""
        return self._node.service.dialogues()

    def dialogue(
        self,
        *,
        context: int | str | None = None,
        user_information: Sequence[bytes] = (),
        called: Address | None = None,
        calling: Address | None = None,
    ) -> Peer:
        """A peer that is about to begin a dialogue. It has sent nothing yet."""
        plain = context is None and not user_information
        portion = None if plain else Portion(context, tuple(user_information))
        return self._far_end.peer(portion, called, calling)

    def deliver(
        self, data: bytes, *, called: Address | None = None, calling: Address | None = None
    ) -> list[Received]:
        """Send any bytes as a TCAP message, and give what the application sent in that instant."""
        seen = len(self.received)
        self._far_end.send(data, called, calling)
        return self.received[seen:]

    def start(
        self, function: Callable[[*_Arguments], Awaitable[_T]], *arguments: *_Arguments
    ) -> Future[_T]:
        """Start an async function, such as `app.call`, as a task beside the application."""
        return self._act(partial(self._loop.spawn, lambda: function(*arguments)))

    def advance(self, duration_ms: int) -> None:
        """Move the clock. Timers fire, and `trio.sleep` ends, each at its own time."""
        self._loop.run(partial(self._node.advance, duration_ms))
        self._raise_errors()

    def fail_over(self, *, in_doubt: bool = False) -> None:
        """Lose the node: handlers are cancelled, and dialogues go on from their records.

        With `in_doubt`, the successor cannot tell whether the last commit's messages have left.
        """
        self._act(partial(self._node.fail_over, in_doubt))

    @contextmanager
    def crash_before_commit(self) -> Iterator[None]:
        """In this block, fail over once after handlers have run, before their effects are stored.

        The successor serves the same input again, under the same `dialogue.key`.
        """
        self._node.doomed = True
        try:
            yield
            if self._node.doomed:
                raise RuntimeError("no handler finished in this block, so nothing crashed")
        finally:
            self._node.doomed = False

    def close(self) -> None:
        """Cancel what is running, and run the shutdown hooks."""
        self._loop.close()
        self._raise_errors()

    def _act(self, action: Callable[[], _T]) -> _T:
        async def act() -> _T:
            outcome = action()
            await self._node.settle()
            return outcome

        outcome = self._loop.run(act)
        self._raise_errors()
        return outcome

    def _raise_errors(self) -> None:
        if self._errors:
            raise self._errors.pop(0)

    def _receive(self, msus: list[bytes]) -> None:
        self._act(partial(self._node.receive, DEFAULT_NETWORK, msus))

    def _transmit(self, network: str, msus: list[bytes]) -> None:
        self.sent.extend(msus)
        for msu in msus:
            self._far_end.take(msu)

    def _note(self, event: EventType, detail: str) -> None:
        self.events.append(event.name.lower())
