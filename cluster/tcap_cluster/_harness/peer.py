"""The far end of a dialogue. It keeps no state machine, so a test can have it misbehave."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tcap_cluster._api.operation import Operation, encode_value
from tcap_instance.sccp.address import Address
from tcap_instance.sccp.quality import QualityOfService
from tcap_instance.tcap import model
from tcap_instance.tcap.causes import AbortCause, Problem
from tcap_instance.tcap.components import Component, Invoke, Reject, Result, ReturnError
from tcap_instance.tcap.model import Message, Portion


@dataclass(frozen=True)
class Received:
    """A message that the application sent.

    Attributes:
        kind: "begin", "continue", "end", "abort" or "unidirectional".
        components: Invoke, Result, ReturnError and Reject objects, in order.
        context, user_information: From its dialogue portion.
        abort_cause: Why, in an abort.
        called, calling, quality: How SCCP carried it.
        data: The whole TCAP message.
    """

    kind: str
    components: list[Any]
    context: int | str | None
    user_information: tuple[bytes, ...]
    abort_cause: AbortCause | None
    called: Address
    calling: Address
    quality: QualityOfService
    data: bytes


class Peer:
    """The far end of one dialogue. `Harness.dialogue` and `Harness.opened` give it.

    Each method sends one message, a Begin if it is the first, and gives the last message that came
    back in that instant, or None.

    Attributes:
        received: Every message that the application has sent in this dialogue.
    """

    def __init__(
        self, own_tid: bytes, portion: Portion | None, transmit: Callable[[Message], None]
    ) -> None:
        self.received: list[Received] = []
        self._own_tid = own_tid
        self._their_tid = b""
        self._portion = portion  # for its first message
        self._transmit = transmit
        self._begun = False
        self._last_invoke_id = 0

    @property
    def tid(self) -> int:
        """The application's TID for this dialogue, which it tells in a Begin or a Continue."""
        if not self._their_tid:
            raise RuntimeError("the application has sent no Begin or Continue in this dialogue")
        return int.from_bytes(self._their_tid, "big")

    def invoke(
        self,
        operation: int | str | Operation[Any, Any],
        argument: object = None,
        *,
        linked_to: Invoke | None = None,
        end: bool = False,
    ) -> Received | None:
        """Invoke an operation. Invoke IDs count up from 1."""
        declared = operation if isinstance(operation, Operation) else Operation(operation)
        self._last_invoke_id = (self._last_invoke_id + 1) % 128
        linked_id = None if linked_to is None else linked_to.invoke_id
        parameter = declared.encode_argument(argument)
        invoke = Invoke(
            self._last_invoke_id, declared.code, parameter, linked_id, True, declared.national
        )
        return self.send(invoke, end=end)

    def result(
        self, invoke: Invoke, value: object = None, *, last: bool = True, end: bool = False
    ) -> Received | None:
        """Answer one of the application's invokes with bytes or a pyasn1 value."""
        return self.send(
            Result(invoke.invoke_id, invoke.code, encode_value(value, None), last), end=end
        )

    def error(
        self, invoke: Invoke, code: int | str, parameter: object = None, *, end: bool = False
    ) -> Received | None:
        """Answer one of the application's invokes with an error."""
        return self.send(
            ReturnError(invoke.invoke_id, code, encode_value(parameter, None)), end=end
        )

    def reject(
        self, component: Component, problem: Problem, *, end: bool = False
    ) -> Received | None:
        """Reject one of the application's components."""
        return self.send(Reject(component.invoke_id, problem), end=end)

    def send(self, *components: Component, end: bool = False) -> Received | None:
        """Send any components, or none, in one message."""
        kind = model.END if end else model.CONTINUE if self._begun else model.BEGIN
        portion, self._portion = self._portion, None
        return self._exchange(kind, portion, list(components))

    def end(self) -> Received | None:
        """Send an empty End."""
        return self.send(end=True)

    def abort(self) -> Received | None:
        """Abort as a TC-user."""
        known = any(message.context is not None for message in self.received)
        return self._exchange(model.ABORT, Portion(apdu=model.ABRT) if known else None, [])

    def _exchange(
        self, kind: int, portion: Portion | None, components: list[Component]
    ) -> Received | None:
        if kind != model.BEGIN and not self._their_tid:
            raise RuntimeError("the application has not answered with a Continue: it has no TID")
        own_tid = self._own_tid if kind in (model.BEGIN, model.CONTINUE) else b""
        self._begun, seen = True, len(self.received)
        self._transmit(Message(kind, own_tid, self._their_tid, portion, components))
        return self.received[-1] if len(self.received) > seen else None

    def _take(self, message: Message, received: Received) -> None:
        self._begun = True
        self._their_tid = self._their_tid or message.otid
        self.received.append(received)
