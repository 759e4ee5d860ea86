"""What one application has registered, in the form that stepping looks it up."""

from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from typing import Any

Handler = Callable[[Any, Any], Any]  # (dialogue, indication)


class Mistyped(Exception):
    """Raised in place of calling a typed handler whose parameter does not decode."""


class Unanswered(Exception):
    """Raised by a handler whose TC-user has been given the input, and has not replied.

    The stack aborts the dialogue, and indicates that as its next input.
    """


class Handlers:
    """The handlers and hooks of one application."""

    def __init__(self) -> None:
        self.operations: dict[int | str, Handler] = {}
        self.results: dict[int | str, Handler] = {}  # by the operation that we invoked
        self.indications: dict[type, Handler] = {}
        self.after_input: Handler | None = None

        # An input that may meet an async handler runs as a task.
        self.async_operations: set[int | str] = set()
        self.async_messages = False
        self.async_timers = False
        self.async_signals = False

        self.in_doubt: list[Callable[[Any], None]] = []
        self.undelivered: list[Callable[[int, Any], None]] = []
        self.network_status: list[Callable[[str, Any], None]] = []
        self.lifespans: list[Callable[[], AbstractAsyncContextManager[object]]] = []
        self.background: list[Callable[[], Awaitable[object]]] = []
