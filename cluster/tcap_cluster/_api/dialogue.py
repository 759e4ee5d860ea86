"""A dialogue, as a handler holds it."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Final

from tcap_cluster._api.operation import Operation, encode_value
from tcap_cluster._service import step as steps
from tcap_cluster._service.opening import open_step
from tcap_cluster._service.record import OUTGOING
from tcap_cluster._service.savepoint import savepoint
from tcap_cluster._service.signals import check_signal
from tcap_cluster._service.step import DEFAULT_QUALITY, Step
from tcap_instance.sccp.address import Address
from tcap_instance.sccp.quality import QualityOfService
from tcap_instance.tcap.causes import AbortCause, Problem
from tcap_instance.tcap.components import Component, Invoke
from tcap_instance.tcap.dialogue import IDLE, INIT_RECEIVED
from tcap_instance.tcap.errors import LimitError, RequestError
from tcap_instance.tcap.options import TIMEOUT_MS_MAX

MAX_TIMER_NAME_CHARACTERS: Final = 64


class Dialogue:
    """One TCAP dialogue, for the length of one input.

    When the input's handlers are done, its components leave in one message, and all that they did
    is committed as a whole. A request that raises `RequestError` has changed nothing.
    """

    __slots__ = ("_step",)  # so that setting a misspelt attribute raises

    def __init__(self, step: Step) -> None:
        self._step = step

    @property
    def state(self) -> dict[Any, Any]:
        """The application's own data. It is stored as MessagePack, and survives a takeover."""
        return self._live().need_state()

    @property
    def tid(self) -> int:
        """Our transaction ID, which names the dialogue throughout the cluster."""
        return self._step.need_tid()

    @property
    def peer_tid(self) -> bytes:
        """The peer's transaction ID; empty until it has answered."""
        return self._step.machine.remote_tid

    @property
    def parent(self) -> int | None:
        """The TID of the dialogue that opened this one, if one did."""
        extras = self._step.extras
        return None if extras is None else extras.parent

    @property
    def initiator(self) -> bool:
        """Whether it was opened here, and not by the peer."""
        return self._step.record.flags & OUTGOING != 0

    @property
    def is_open(self) -> bool:
        """Whether components can still be sent."""
        return not self._step.done and self._step.is_open()

    @property
    def network(self) -> str:
        """The name of its network context."""
        return self._step.network.name

    @property
    def ssn(self) -> int:
        """Our subsystem number."""
        return self._step.record.ssn

    @property
    def key(self) -> str:
        """Names this input, alike each time that it is delivered. Use it for outside effects."""
        return self._step.key()

    @property
    def redelivered(self) -> bool:
        """Whether another node may have started an async handler for this input."""
        return self._step.redelivered

    @property
    def indications(self) -> list[object]:
        """All that this input has indicated so far, in an application with `after_input`."""
        return self._step.indications or []

    @property
    def context(self) -> int | str | None:
        """The application context. Set it before our first message to propose or offer another."""
        extras = self._step.extras
        if extras is None or extras.context is None:
            return self._step.machine.context
        return extras.context

    @context.setter
    def context(self, context: int | str | None) -> None:
        self._unanswered("context").need_extras().context = context

    @property
    def local_address(self) -> Address:
        """Our SCCP address. It can be set before our first message."""
        return self._step.network.sccp.unpack_address(self._step.machine.local_address)

    @local_address.setter
    def local_address(self, address: Address) -> None:
        step = self._unanswered("local_address")
        step.machine.local_address = step.network.sccp.pack_address(address)

    @property
    def remote_address(self) -> Address:
        """The peer's SCCP address. It can be set before our first message."""
        raw = self._step.machine.remote_address
        return self._step.network.sccp.unpack_address(raw) if raw else Address()

    @remote_address.setter
    def remote_address(self, address: Address) -> None:
        step = self._unanswered("remote_address")
        step.machine.remote_address = step.network.sccp.pack_address(address)

    @property
    def quality(self) -> QualityOfService:
        """How its messages are carried. Setting it changes only the fields that are given."""
        return QualityOfService.unpack(self._step.quality)

    @quality.setter
    def quality(self, quality: QualityOfService) -> None:
        self._open().quality = self._quality(quality)

    @property
    def idle_timeout_ms(self) -> int:
        """How long it may go without a message; 0 for ever. It can be set."""
        return self._step.machine.idle_timeout_ms

    @idle_timeout_ms.setter
    def idle_timeout_ms(self, timeout_ms: int) -> None:
        step = self._open()
        step.machine.set_idle_timeout(timeout_ms, step.now_ms())

    @property
    def send_protocol_version(self) -> bool:
        """Whether its dialogue portions state the protocol version. It can be set."""
        return self._step.machine.send_version

    @send_protocol_version.setter
    def send_protocol_version(self, wanted: bool) -> None:
        self._open().machine.send_version = wanted

    # Components

    def invoke(
        self,
        operation: int | str | Operation[Any, Any],
        argument: object = None,
        *,
        operation_class: int = 0,
        timeout_ms: int | None = None,
        linked_to: Invoke | int | None = None,
        invoke_id: int | None = None,
        last: bool = True,
        national: bool = False,
    ) -> int:
        """TC-INVOKE. Gives the invoke ID. `last` and `national` are ANSI's."""
        step = self._open()
        if isinstance(operation, int | str):
            code, parameter = operation, _parameter(argument)
        elif not isinstance(operation, Operation):
            raise TypeError(f"give an Operation or its code, not {type(operation).__name__}")
        else:
            code, parameter = operation.code, operation.encode_argument(argument)
            operation_class = operation_class or operation.operation_class
            timeout_ms = operation.timeout_ms if timeout_ms is None else timeout_ms
            national = national or operation.national
        timer_ms = -1 if timeout_ms is None else timeout_ms
        if not isinstance(timer_ms, int):
            raise TypeError(f"timeout_ms is a whole number, not {type(timer_ms).__name__}")
        now_ms, linked_id = step.now_ms(), _id_of(linked_to)
        used = step.machine.invoke(
            code, parameter, now_ms, operation_class, timer_ms, linked_id, invoke_id, last, national
        )
        step.ledger.shared.counters.sent.invokes += 1
        return used

    def result(
        self,
        invoke: Invoke | int | None,
        parameter: object = None,
        *,
        last: bool = True,
        code: int | str | Operation[Any, Any] | None = None,
    ) -> None:
        """TC-RESULT-L or TC-RESULT-NL. With an invoke's ID and a parameter, ITU needs `code`."""
        machine = self._open().machine
        if code is None:
            code = invoke.code if isinstance(invoke, Invoke) else None
        elif not isinstance(code, int | str):
            parameter, code = code.encode_result(parameter), code.code
        machine.result(_id_of(invoke), code, _parameter(parameter), last)

    def error(
        self,
        invoke: Invoke | int | None,
        code: int | str,
        parameter: object = None,
        *,
        national: bool = False,
    ) -> None:
        """TC-U-ERROR."""
        self._open().machine.error(_id_of(invoke), code, _parameter(parameter), national)

    def reject(self, component: Component | int | None, problem: Problem) -> None:
        """TC-U-REJECT of an invoke, a result or an error."""
        step = self._open()
        step.machine.reject(_id_of(component), problem, step.now_ms())
        step.ledger.shared.counters.sent.count_reject(problem)

    def cancel(self, invoke_id: int) -> None:
        """TC-U-CANCEL: forget one of our invocations. The peer is not told."""
        self._open().machine.cancel(invoke_id)

    def reset_timer(self, invoke_id: int) -> None:
        """TC-TIMER-RESET: start the timer of one of our invocations again."""
        step = self._open()
        step.machine.reset_timer(invoke_id, step.now_ms())

    # Messages

    def attach(
        self,
        user_information: Sequence[object] = (),
        *,
        security: int | str | None = None,
        confidentiality: bytes | None = None,
    ) -> None:
        """Fill the next message's dialogue portion: EXTERNAL elements, and ANSI's two fields."""
        extras = self._open().need_extras()
        extras.user_information = tuple([_parameter(item) for item in user_information])
        extras.security = security
        extras.confidentiality = confidentiality

    def send(self, *, permission: bool = True, quality: QualityOfService | None = None) -> None:
        """TC-BEGIN or TC-CONTINUE, with the components so far. `permission` is ANSI's."""
        step = self._open()
        if step.finish >= steps.END:
            raise RequestError("end() has been called: call send() before it")
        step.send(permission, self._quality(quality))

    def send_unidirectional(self, *, quality: QualityOfService | None = None) -> None:
        """TC-UNI, in place of the Begin of a dialogue just opened. That is the end of it."""
        self._open().send_unidirectional(self._quality(quality))

    def hold(self) -> None:
        """Send nothing for this input. Components stay pending until a later one."""
        step = self._open()
        if step.finish < steps.END:
            step.finish = steps.HOLD

    def end(self, *, prearranged: bool = False, quality: QualityOfService | None = None) -> None:
        """TC-END, once this input's handlers are done. If prearranged, nothing is sent."""
        step = self._live()
        step.finish = steps.PREARRANGED_END if prearranged else steps.END
        step.finish_quality = self._quality(quality)

    def abort(self, cause: AbortCause = AbortCause.USER, *, silent: bool = False) -> None:
        """TC-U-ABORT, at once. Pending components are dropped; if silent, nothing is sent."""
        self._open().abort(cause, silent)

    def refuse(self, context: int | str | None = None) -> None:
        """Abort because the proposed context is not supported, offering another if one is given."""
        step = self._unanswered("answer")
        if context is not None:
            step.need_extras().context = context
        step.abort(AbortCause.CONTEXT_NOT_SUPPORTED, False)

    # Beyond TCAP

    def set_timer(self, name: str, after_ms: int) -> None:
        """Start, or start again, a timer that survives a takeover and indicates `Timer`."""
        step = self._open()
        timers, most = step.need_extras().timers, step.ledger.shared.limits.max_timers
        if not (isinstance(name, str) and 0 < len(name) <= MAX_TIMER_NAME_CHARACTERS):
            raise RequestError(
                f"a timer's name is a str of 1 to {MAX_TIMER_NAME_CHARACTERS} characters"
            )
        if not 0 <= after_ms <= TIMEOUT_MS_MAX:
            raise RequestError(f"a timer runs for 0 to {TIMEOUT_MS_MAX} ms, not {after_ms}")
        if name not in timers and len(timers) >= most:
            raise LimitError(f"max_timers is {most}: cancel a timer, or raise the limit")
        timers[name] = step.now_ms() + max(1, int(after_ms))

    def cancel_timer(self, name: str) -> None:
        """Stop a timer, if it is running."""
        self._live().need_extras().timers.pop(name, None)

    def open(
        self,
        to: Address | None = None,
        *,
        context: int | str | None = None,
        network: str | None = None,
        ssn: int | None = None,
    ) -> "Dialogue":
        """Open another dialogue of this application, in the same range and the same commit."""
        step = self._live()
        if network is None and ssn is None:
            network, ssn = self.network, self.ssn
        siblings = step.need_effects().opened
        opened = open_step(
            step.ledger, step.handlers, to, context, network, ssn, step.arrival, len(siblings)
        )
        opened.detached = step.detached
        opened.need_extras().parent = step.need_tid()
        siblings.append(opened)
        return Dialogue(opened)

    def signal(self, tid: int, name: str, payload: bytes = b"") -> None:
        """Give a dialogue a `Signal`: in this commit if it shares our range, or else after it."""
        check_signal(tid, name, payload)
        self._live().need_effects().signals.append((tid, name, payload))

    def after_commit(self, action: Callable[[], object]) -> None:
        """Call `action` once this input's effects are committed; never, if the node dies first."""
        if inspect.iscoroutinefunction(action):
            raise TypeError("this action cannot be async: hand the work to a background task")
        self._live().need_effects().actions.append(action)

    def atomic(self) -> AbstractContextManager[None]:
        """A `with` block whose requests and changes to `state` are undone if it raises."""
        return savepoint(self._live())

    def _live(self) -> Step:
        if self._step.done:
            raise RequestError(
                "a Dialogue is valid only until its handler returns: "
                "keep its tid, and reach it later with signal()"
            )
        return self._step

    def _open(self) -> Step:
        step = self._live()
        if not step.is_open():
            raise RequestError("the dialogue has ended: check is_open first, or open a new one")
        return step

    def _unanswered(self, what: str) -> Step:
        step = self._open()
        if step.machine.state not in (IDLE, INIT_RECEIVED):
            raise RequestError(f"the {what} is fixed by our first message: give it before that")
        return step

    def _quality(self, quality: QualityOfService | None) -> int:
        return DEFAULT_QUALITY if quality is None else quality.over(self._step.quality)


def seal_early(dialogue: Dialogue) -> None:
    """Send and pack now, as the end of the step would, so that a failure can still be undone."""
    dialogue._live().seal(b"")


def _parameter(value: object) -> bytes:
    return value if isinstance(value, bytes) else encode_value(value, None)


def _id_of(component: Component | int | None) -> int | None:
    return component.invoke_id if isinstance(component, Component) else component
