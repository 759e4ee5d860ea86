"""Request and reply in one await.

The dialogue is a record like any other, but whoever awaits it lives in one process. If the range
moves, the caller gets `Unavailable`, and the new owner lets the dialogue end unheard.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import trio

from tcap_cluster._api.dialogue import Dialogue
from tcap_cluster._api.errors import (
    Aborted,
    CallError,
    OperationError,
    Rejected,
    TimedOut,
    Unavailable,
    Undelivered,
)
from tcap_cluster._api.indications import End, Notice
from tcap_cluster._api.operation import Operation
from tcap_cluster._service.handlers import Handlers
from tcap_cluster._service.service import Service
from tcap_instance.errors import DecodeError
from tcap_instance.tcap.causes import Problem
from tcap_instance.tcap.components import Cancel, Invoke, Reject, Result, ReturnError
from tcap_instance.tcap.model import Abort

# Q.774 table 2: the classes in which no answer means success
_FAILURE_ONLY, _UNREPORTED = 2, 4


class Call:
    """A caller who waits. `operation` is None where parameters are plain bytes."""

    def __init__(self, operation: Operation[Any, Any] | None) -> None:
        self.operation = operation
        self.operation_class = 1
        self._outcome: object = None
        self._finished = trio.Event()

    def begin(self, dialogue: Dialogue, operation_class: int) -> None:
        """Take a dialogue whose one invoke is pending."""
        self.operation_class = operation_class
        if operation_class == _UNREPORTED:
            dialogue.send()
            dialogue.end(prearranged=True)
            dialogue.after_commit(partial(self.finish, None))

    def finish(self, outcome: object) -> None:
        if not self._finished.is_set():
            self._outcome = outcome
            self._finished.set()

    async def outcome(self) -> object:
        await self._finished.wait()
        if isinstance(self._outcome, CallError):
            raise self._outcome
        return self._outcome


class Calls:
    """The calls of one process, and the handlers that serve their dialogues."""

    def __init__(self) -> None:
        self.handlers = Handlers()
        self.handlers.after_input = self._conclude
        self.handlers.indications[Invoke] = _reject
        self._waiting: dict[int, Call] = {}

    @contextmanager
    def expecting(self, service: Service, tid: int, call: Call) -> Iterator[None]:
        """While this lasts, the dialogue's outcome or the loss of its range finishes the call."""
        lost = partial(call.finish, Unavailable("the range moved before the answer came"))
        self._waiting[tid] = call
        service.on_close.add(lost)
        try:
            yield
        finally:
            self._waiting.pop(tid, None)
            service.on_close.discard(lost)

    def _conclude(self, dialogue: Dialogue, _: object) -> None:
        call = self._waiting.get(dialogue.tid) or Call(None)
        # The End comes first among the indications, but its components have the last word.
        for indication in sorted(dialogue.indications, key=lambda each: isinstance(each, End)):
            if not _is_outcome(indication):
                continue
            try:
                outcome = _value(dialogue, indication, call)
            except CallError as error:
                outcome = error
            dialogue.end()
            dialogue.after_commit(partial(call.finish, outcome))
            return


def _reject(dialogue: Dialogue, invoke: Invoke) -> None:
    if dialogue.is_open:
        dialogue.reject(invoke, Problem.UNRECOGNIZED_OPERATION)


def _is_outcome(indication: object) -> bool:
    if isinstance(indication, Result | ReturnError | Reject):
        return indication.operation is not None
    return isinstance(indication, Cancel | Abort | Notice | End)


def _value(dialogue: Dialogue, indication: object, call: Call) -> object:
    match indication:
        case Result(last=False):
            raise CallError("the result comes in segments: use open() and a handler for Result")
        case Result():
            return _decoded(dialogue, indication, call.operation)
        case ReturnError():
            raise OperationError(indication.code, indication.parameter)
        case Reject():
            raise Rejected(indication.problem)
        case Abort():
            raise Aborted(indication)
        case Notice():
            raise Undelivered(indication.cause)
        case _ if call.operation_class == _FAILURE_ONLY:
            return None
        case Cancel():
            raise TimedOut(f"operation {indication.operation} got no answer in time")
        case _:
            raise CallError("the peer ended the dialogue without an answer")


def _decoded(dialogue: Dialogue, result: Result, operation: Operation[Any, Any] | None) -> object:
    try:
        return result.parameter if operation is None else operation.decode_result(result.parameter)
    except DecodeError:
        if dialogue.is_open:
            dialogue.reject(result, Problem.MISTYPED_RESULT)
        raise Rejected(Problem.MISTYPED_RESULT) from None
