"""An application: its handlers and hooks, and what it can do outside them."""

import inspect
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import ExitStack, asynccontextmanager
from typing import Any, TypeVar, overload

from tcap_cluster._api import indications
from tcap_cluster._api.dialogue import Dialogue
from tcap_cluster._api.indications import InDoubt, Signal
from tcap_cluster._api.operation import Operation
from tcap_cluster._api.subsystem import Subsystem
from tcap_cluster._service.calls import Call, Calls
from tcap_cluster._service.drafts import draft
from tcap_cluster._service.handlers import Handler, Handlers, Mistyped
from tcap_cluster._service.shared import Shared
from tcap_cluster._service.signals import check_signal
from tcap_cluster._traffic import Arrival
from tcap_instance.errors import DecodeError
from tcap_instance.sccp.address import Address
from tcap_instance.sccp.changes import NetworkChange
from tcap_instance.tcap.components import Cancel, Invoke, Reject, Result, ReturnError
from tcap_instance.tcap.errors import RequestError
from tcap_instance.tcap.model import Abort

_T = TypeVar("_T")
_Argument = TypeVar("_Argument")
_Result = TypeVar("_Result")
_Function = TypeVar("_Function", bound=Callable[..., object])
_Returned = TypeVar("_Returned")

_OnRawInvoke = Callable[[Dialogue, Invoke], _Returned]
_OnInvoke = Callable[[Dialogue, Invoke, _Argument], _Returned]
_OnResult = Callable[[Dialogue, Result, _Result], _Returned]

# The inputs that can lead to each indication
_MESSAGES, _TIMERS, _SIGNALS = 1, 2, 4
_ANY_INPUT = _MESSAGES | _TIMERS | _SIGNALS
_SOURCES: dict[type, int] = {
    indications.Begin: _MESSAGES,
    indications.Continue: _MESSAGES,
    indications.End: _MESSAGES,
    indications.Unidirectional: _MESSAGES,
    Invoke: _MESSAGES,
    Result: _MESSAGES,
    ReturnError: _MESSAGES,
    Reject: _MESSAGES,
    Cancel: _TIMERS,
    indications.Timer: _TIMERS,
    indications.Idle: _TIMERS,
    indications.Notice: _SIGNALS,
    Signal: _SIGNALS,
    Abort: _ANY_INPUT,
    indications.Takeover: _ANY_INPUT,
}


class Application:
    """A TC-user. Register handlers on it, and name it under `[[users]]` in the settings.

    A handler is a plain function or an `async def`. A plain one must not block.
    """

    def __init__(self) -> None:
        self._handlers = Handlers()
        self._node: tuple[Shared, Calls] | None = None

    # Handlers

    @overload
    def operation(
        self, operation: int | str
    ) -> Callable[[_OnRawInvoke[_Returned]], _OnRawInvoke[_Returned]]: ...

    @overload
    def operation(
        self, operation: Operation[_Argument, Any]
    ) -> Callable[[_OnInvoke[_Argument, _Returned]], _OnInvoke[_Argument, _Returned]]: ...

    def operation(self, operation: int | str | Operation[Any, Any]) -> Callable[[Any], Any]:
        """Handle one operation's invokes. What the handler returns, unless None, is the result.

        Given a code, the handler takes `(dialogue, invoke)`. Given an `Operation` it takes the
        decoded argument too, and an invoke whose argument does not decode is rejected.
        """
        if not isinstance(operation, int | str | Operation):
            raise TypeError("give the operation's code, as in @app.operation(45)")
        code = operation.code if isinstance(operation, Operation) else operation

        def register(function: _Function) -> _Function:
            handler: Handler = function
            if isinstance(operation, Operation):
                _check(function, "dialogue", "invoke", "argument")
                handler = _typed(function, operation.decode_argument, operation.encode_result)
            else:
                _check(function, "dialogue", "invoke")
            _add(self._handlers.operations, code, handler, f"operation {code}")
            if _is_async(function):
                self._handlers.async_operations.add(code)
            return function

        return register

    def result(
        self, operation: Operation[Any, _Result]
    ) -> Callable[[_OnResult[_Result, _Returned]], _OnResult[_Result, _Returned]]:
        """Handle the last result of an operation that we invoke: `(dialogue, result, value)`.

        One that does not decode is rejected, and indicated as a local `Reject`.
        """
        if not isinstance(operation, Operation):
            raise TypeError("declare an Operation for this, or take raw results with on(Result)")

        def register(function: _Function) -> _Function:
            _check(function, "dialogue", "result", "value")
            handler = _typed(function, operation.decode_result, lambda value: None)
            _add(self._handlers.results, operation.code, handler, f"the result of {operation}")
            self._note(function, _MESSAGES)
            return function

        return register

    def on(self, indication: type[_T]) -> Callable[[_Function], _Function]:
        """Handle one class of indication: `(dialogue, indication)`."""
        if indication not in _SOURCES:
            known = ", ".join(each.__name__ for each in _SOURCES)
            raise TypeError(f"{indication!r} is not an indication: give one of {known}")

        def register(function: _Function) -> _Function:
            _check(function, "dialogue", "indication")
            _add(self._handlers.indications, indication, function, indication.__name__)
            self._note(function, _SOURCES[indication])
            return function

        return register

    def after_input(self, function: _Function) -> _Function:
        """Handle each input as a whole, after its other handlers: `(dialogue)`.

        It finds all in `dialogue.indications`. Invokes with no handler are then not rejected.
        """
        _check(function, "dialogue")
        if self._handlers.after_input is not None:
            raise ValueError("after_input has a handler already: call both from one")
        self._handlers.after_input = lambda dialogue, _: function(dialogue)
        self._note(function, _ANY_INPUT)
        return function

    # Hooks

    def lifespan(
        self, function: Callable[[], AsyncIterator[None]]
    ) -> Callable[[], AsyncIterator[None]]:
        """Run an async generator up to its `yield` as the node starts, and the rest as it stops."""
        if not inspect.isasyncgenfunction(function):
            raise TypeError("a lifespan is an `async def` with one `yield` in it")
        self._handlers.lifespans.append(asynccontextmanager(function))
        return function

    def background(self, function: Callable[[], Awaitable[_T]]) -> Callable[[], Awaitable[_T]]:
        """Run an async function on every node, standbys too. It is started again if it raises."""
        if not _is_async(function):
            raise TypeError("a background task is an `async def`")
        self._handlers.background.append(_check(function))
        return function

    def in_doubt(self, function: Callable[[InDoubt], None]) -> Callable[[InDoubt], None]:
        """After a takeover, see each message that may not have left: `(message)`."""
        self._handlers.in_doubt.append(_check_hook(function, "message"))
        return function

    def undelivered(self, function: Callable[[int, Signal], None]) -> Callable[[int, Signal], None]:
        """See each signal, from any application, whose dialogue is not open: `(tid, signal)`."""
        self._handlers.undelivered.append(_check_hook(function, "tid", "signal"))
        return function

    def network_status(
        self, function: Callable[[str, NetworkChange], None]
    ) -> Callable[[str, NetworkChange], None]:
        """See each change in the state of a point code or a subsystem: `(network, change)`."""
        self._handlers.network_status.append(_check_hook(function, "network", "change"))
        return function

    # Outside handlers

    @asynccontextmanager
    async def open(
        self,
        to: Address | None = None,
        *,
        context: int | str | None = None,
        network: str | None = None,
        ssn: int | None = None,
    ) -> AsyncIterator[Dialogue]:
        """Open a dialogue, with `async with`. Its Begin leaves when the block ends.

        Answers go to the handlers. `network` and `ssn` choose among the application's subsystems.
        """
        shared, _ = self._running()
        async with draft(shared, self._handlers, to, context, network, ssn) as (_service, step):
            yield Dialogue(step)

    @overload
    async def call(
        self,
        to: Address | None,
        operation: Operation[Any, _Result],
        argument: object = None,
        *,
        context: int | str | None = None,
        user_information: Sequence[object] = (),
        timeout_ms: int | None = None,
        network: str | None = None,
        ssn: int | None = None,
    ) -> _Result: ...

    @overload
    async def call(
        self,
        to: Address | None,
        operation: int | str,
        argument: object = None,
        *,
        context: int | str | None = None,
        user_information: Sequence[object] = (),
        timeout_ms: int | None = None,
        network: str | None = None,
        ssn: int | None = None,
    ) -> bytes: ...

    async def call(
        self,
        to: Address | None,
        operation: int | str | Operation[Any, Any],
        argument: object = None,
        *,
        context: int | str | None = None,
        user_information: Sequence[object] = (),
        timeout_ms: int | None = None,
        network: str | None = None,
        ssn: int | None = None,
    ) -> Any:
        """Invoke an operation in a dialogue of its own. Gives its result, or raises CallError."""
        shared, calls = self._running()
        call = Call(operation if isinstance(operation, Operation) else None)
        opening = draft(shared, self._handlers, to, context, network, ssn, is_call=True)
        with ExitStack() as waiting:
            async with opening as (service, step):
                waiting.enter_context(calls.expecting(service, step.tid, call))
                dialogue = Dialogue(step)
                dialogue.attach(user_information)
                dialogue.invoke(operation, argument, timeout_ms=timeout_ms)
                call.begin(dialogue, step.machine.invocations[0].operation_class)
            return await call.outcome()

    def signal(self, tid: int, name: str, payload: bytes = b"") -> None:
        """Give a dialogue a `Signal`, on whichever node it is. A crash may lose it."""
        check_signal(tid, name, payload)
        host = self._running()[0].host
        entry, serial = host.new_key()
        host.reroute(Arrival(entry, serial, host.now_ms() * 1000, "", payload, name, tid))

    def subsystem(self, *, network: str | None = None, ssn: int | None = None) -> Subsystem:
        """The SCCP management of one of the application's subsystems; by default, the first."""
        return Subsystem(*self._running()[0].subsystem(self._handlers, network, ssn))

    def _running(self) -> tuple[Shared, Calls]:
        if self._node is None:
            raise RequestError(
                "this application is not running: name it under [[users]] and start run_node(), "
                "or give it to a testing.Harness"
            )
        return self._node

    def _note(self, function: object, sources: int) -> None:
        if _is_async(function):
            self._handlers.async_messages |= bool(sources & _MESSAGES)
            self._handlers.async_timers |= bool(sources & _TIMERS)
            self._handlers.async_signals |= bool(sources & _SIGNALS)


def _is_async(function: object) -> bool:
    return inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(
        type(function).__call__
    )


def _check(function: _Function, *parameters: str) -> _Function:
    try:
        inspect.signature(function).bind(*parameters)
    except TypeError:
        name = getattr(function, "__name__", function)
        raise TypeError(f"{name} must take ({', '.join(parameters)})") from None
    return function


def _check_hook(function: _Function, *parameters: str) -> _Function:
    if _is_async(function):
        raise TypeError("this hook cannot be async: hand the work to a background task")
    return _check(function, *parameters)


def _add(table: dict[_T, Handler], key: _T, handler: Handler, what: str) -> None:
    if key in table:
        raise ValueError(f"{what} has a handler already: call both from one")
    table[key] = handler


def _typed(
    function: Callable[..., Any],
    decode: Callable[[bytes], object],
    encode: Callable[[object], object],
) -> Handler:
    """A plain handler that decodes for `function`, and encodes what it returns."""

    async def encoded(awaitable: Awaitable[object]) -> object:
        value = await awaitable
        return None if value is None else encode(value)

    def handler(dialogue: Dialogue, component: Invoke | Result) -> object:
        try:
            parameter = decode(component.parameter)
        except DecodeError:
            raise Mistyped from None
        value = function(dialogue, component, parameter)
        if inspect.isawaitable(value):
            return encoded(value)
        return None if value is None else encode(value)

    return handler
