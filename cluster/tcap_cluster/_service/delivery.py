"""One input, from TCAP's state machines to the application's handlers."""

from typing import Final

from tcap_cluster._api import indications
from tcap_cluster._api.dialogue import Dialogue
from tcap_cluster._api.errors import OperationError
from tcap_cluster._api.operation import encode_value
from tcap_cluster._service.events import ServiceEvent
from tcap_cluster._service.handlers import Handler, Handlers, Mistyped
from tcap_cluster._service.signals import ABORT_SIGNAL, ABORTED_SIGNAL, NOTICE_SIGNAL, TIMER_SIGNAL
from tcap_cluster._service.step import ALWAYS, DEFAULT_QUALITY, Step
from tcap_cluster._traffic import Arrival
from tcap_instance.sccp.causes import ReturnCause
from tcap_instance.sccp.layer import Unitdata
from tcap_instance.tcap import model
from tcap_instance.tcap.causes import AbortCause, Problem, RejectSource
from tcap_instance.tcap.components import Component, Invoke, Reject, Result
from tcap_instance.tcap.model import Abort, Message

_RETURN_CAUSES: Final = {cause.value: cause for cause in ReturnCause}
_MESSAGE_INDICATIONS: Final[dict[int, type[indications.MessageIndication]]] = {
    model.UNIDIRECTIONAL: indications.Unidirectional,
    model.BEGIN: indications.Begin,
    model.CONTINUE: indications.Continue,
    model.END: indications.End,
}


class Input:
    """An arrival, decoded. A signal has no `unitdata`, and a returned message no `message`."""

    def __init__(
        self, arrival: Arrival, unitdata: Unitdata | None, message: Message | None
    ) -> None:
        self.arrival = arrival
        self.unitdata = unitdata
        self.message = message

    def needs_task(self, handlers: Handlers) -> bool:
        """Whether it may meet an async handler."""
        message = self.message
        if message is None:
            timer = self.arrival.signal == TIMER_SIGNAL
            return handlers.async_timers if timer else handlers.async_signals
        if handlers.async_messages:
            return True
        for component in message.components:
            if isinstance(component, Invoke) and component.code in handlers.async_operations:
                return True
        return False


class Delivery:
    """Gives the indications of one input to their handlers, one by one.

    A component is accepted by TCAP only when its turn comes, so that the stack's rejects and the
    application's answers leave in the order of the components that caused them.
    """

    def __init__(self, step: Step, source: Input) -> None:
        self.step = step
        self.source = source
        self.dialogue = Dialogue(step)
        self.indication: object = None  # for the handler that `next_handler` gave
        self.faulty = False
        self._waiting: list[object] = []
        self._components: list[Component] | None = None
        self._accepted = 0
        self._concluded = step.handlers.after_input is None
        if not self._concluded:
            step.indications = []
        if step.record.tenure != step.ledger.tenure and len(step.record.machine):
            self._waiting.append(indications.Takeover())
        unitdata, message = source.unitdata, source.message
        if unitdata is None:
            self._take_signal(source.arrival)
        elif message is None:
            self._take_notice(unitdata.return_cause, unitdata.data)
        else:
            self._take_message(unitdata, message)

    def run(self) -> None:
        """Call every handler, none of which is async."""
        handler = self.next_handler()
        while handler is not None:
            try:
                self.returned(handler(self.dialogue, self.indication))
            except (OperationError, Mistyped) as error:
                self.raised(error)
            handler = self.next_handler()

    def skip(self) -> None:
        """Let TCAP see the whole input, and the application none of it."""
        while self._next_indication() is not None:
            pass

    def next_handler(self) -> Handler | None:
        step = self.step
        while True:
            indication = self._next_indication()
            if indication is None:
                break
            if step.indications is not None:
                step.indications.append(indication)
            handler = self._handler_of(indication)
            if handler is not None:
                self.indication = indication
                return handler
            if isinstance(indication, Invoke) and step.indications is None and step.is_open():
                self.dialogue.reject(indication, Problem.UNRECOGNIZED_OPERATION)
        if self._concluded or not step.indications:
            return None
        self._concluded = True
        self.indication = None
        return step.handlers.after_input

    def returned(self, value: object) -> None:
        """What the handler of an invoke returns is its result."""
        invoke = self.indication
        if value is not None and isinstance(invoke, Invoke) and self._can_answer(invoke):
            parameter = value if isinstance(value, bytes) else encode_value(value, None)
            self.step.machine.result(invoke.invoke_id, invoke.code, parameter)

    def raised(self, error: OperationError | Mistyped) -> None:
        """Answer with an error or a reject. Raises the error again if there is no one to answer."""
        component, is_open = self.indication, self.step.is_open()
        if isinstance(error, OperationError):
            if not isinstance(component, Invoke):
                raise error
            if self._can_answer(component):
                self.dialogue.error(component, error.code, error.parameter)
            return
        self.faulty = True
        if isinstance(component, Result):
            reject = Reject(component.invoke_id, Problem.MISTYPED_RESULT)
            reject.operation = component.operation
            self._waiting.append(reject)
            if is_open:
                self.dialogue.reject(component, reject.problem)
        elif isinstance(component, Invoke) and is_open:
            self.dialogue.reject(component, Problem.MISTYPED_ARGUMENT)

    def _can_answer(self, invoke: Invoke) -> bool:
        """An ANSI invoke without an ID asks for no result and no error."""
        return invoke.invoke_id is not None and self.step.is_open()

    def _handler_of(self, indication: object) -> Handler | None:
        handlers = self.step.handlers
        handler: Handler | None = None
        if isinstance(indication, Invoke):
            handler = handlers.operations.get(indication.code)
        elif (
            isinstance(indication, Result) and indication.last and indication.operation is not None
        ):
            handler = handlers.results.get(indication.operation)
        return handlers.indications.get(type(indication)) if handler is None else handler

    def _next_indication(self) -> object:
        if self._waiting:
            if self.step.abort_cause is None or self.step.machine.aborted is not None:
                return self._waiting.pop(0)
            self._waiting.clear()  # a handler has aborted the dialogue
        components = self._components
        while components is not None and self._accepted < len(components):
            component = self.step.machine.accept(components[self._accepted])
            self._accepted += 1
            if component is not None:
                self._count(component)
                return component
        return None

    def _count(self, component: Component) -> None:
        counters = self.step.ledger.shared.counters
        if isinstance(component, Invoke):
            counters.received.invokes += 1
        elif isinstance(component, Reject):
            local = component.source is RejectSource.LOCAL
            self.faulty = self.faulty or local
            (counters.sent if local else counters.received).count_reject(component.problem)

    def _take_message(self, unitdata: Unitdata, message: Message) -> None:
        step = self.step
        machine, own = step.machine, step.network.sccp.answering_address(unitdata)
        kind = machine.receive(message, unitdata.calling, own, unitdata.reply_to, step.now_ms())
        if len(machine.reply):
            reply, sender = machine.reply, unitdata.calling
            step.emit_to(model.ABORT, reply, sender, own, unitdata.reply_to, DEFAULT_QUALITY)
        if kind == model.NOTHING or kind == model.ABORT:
            aborted = machine.aborted
            self.faulty = aborted is None or aborted.local
            self._take_abort()
            return
        self._components = message.components
        if kind == model.BEGIN and not message.components:
            step.finish = ALWAYS  # the peer waits for the dialogue itself to be accepted
        indication = _MESSAGE_INDICATIONS[kind]
        if not self._concluded or indication in step.handlers.indications:
            self._waiting.append(indication(message))

    def _take_abort(self) -> None:
        aborted = self.step.machine.aborted
        if aborted is None:
            return
        self._waiting.append(aborted)
        if aborted.local:
            self.step.abort_cause = aborted.cause
        else:
            self.step.ledger.shared.counters.received.count_abort(aborted.cause)

    def _take_notice(self, cause: int, data: bytes) -> None:
        known = _RETURN_CAUSES.get(cause, ReturnCause.UNQUALIFIED)
        self._waiting.append(indications.Notice(known, data))

    def _take_signal(self, arrival: Arrival) -> None:
        step, name = self.step, arrival.signal
        if name == TIMER_SIGNAL:
            self._take_timers(arrival.serial)
        elif name == NOTICE_SIGNAL:
            self._take_notice(arrival.payload[0], arrival.payload[1:])
        elif name == ABORT_SIGNAL:
            step.ledger.shared.report(ServiceEvent.OPERATOR_ABORT, f"TID {step.tid:x}")
            step.abandon(AbortCause.USER)
            step.machine.aborted = Abort(AbortCause.USER, True)
            self._take_abort()
        elif name == ABORTED_SIGNAL:
            step.machine.aborted = Abort(AbortCause(arrival.payload.decode()), True)
            self._take_abort()
        else:
            self._waiting.append(indications.Signal(name, arrival.payload))

    def _take_timers(self, deadline_ms: int) -> None:
        """Only what is due at this deadline, however late we are: the input's key names it."""
        step = self.step
        machine, counters = step.machine, step.ledger.shared.counters
        for cancel in machine.expire(deadline_ms):
            counters.invoke_timeouts += 1
            self._waiting.append(cancel)
        if step.extras is not None:
            timers = step.extras.timers
            for name in [name for name, due_ms in timers.items() if due_ms <= deadline_ms]:
                del timers[name]
                self._waiting.append(indications.Timer(name))
        if not 0 < machine.idle_deadline_ms <= deadline_ms:
            return
        if self._waiting and not isinstance(self._waiting[-1], indications.Takeover):
            machine.idle_deadline_ms = deadline_ms + 1  # their handlers may yet send a message
            return
        counters.idle_timeouts += 1
        if machine.expire_idle(max(deadline_ms, step.now_ms())) == model.IDLE_WARNING:
            self._waiting.append(indications.Idle())
        step.emit(model.ABORT, machine.reply, DEFAULT_QUALITY)
        self._take_abort()
