"""The component sublayer: invocation state machines, rejects and unsent components.

Only the invoking end keeps a state machine for an operation (Q.774 3.2.1.1.2). It is Pending until
its Invoke leaves, then Operation Sent under the invoke timer, then in Wait for Reject once the
outcome has come, and Idle (forgotten) after that.

Two timers end with no indication: Wait for Reject, and the invoke timer of class 4. Nobody is
woken for those: their machines are dropped when next looked at.
"""

from abc import ABC, abstractmethod
from typing import Final

from tcap_instance.tcap.causes import ERROR, GENERAL, INVOKE, PROBLEMS, RESULT, Problem
from tcap_instance.tcap.components import (
    Cancel,
    Component,
    Invoke,
    Malformed,
    Reject,
    Result,
    ReturnError,
)
from tcap_instance.tcap.engine import Engine
from tcap_instance.tcap.errors import LimitError, RequestError, StructureError
from tcap_instance.tcap.events import TcapEvent
from tcap_instance.tcap.options import TIMEOUT_MS_MAX

# The states of an invocation.
PENDING: Final = 0
OPERATION_SENT: Final = 1
WAIT_FOR_REJECT: Final = 2

# Q.774 table 2: the outcomes that each class reports.
_REPORTS: Final = {1: (RESULT, ERROR), 2: (ERROR,), 3: (RESULT,), 4: ()}
SILENT_CLASS: Final = 4

# Q.774 table 5: the problem with an outcome that has no operation, or that its class excludes.
_OUTCOME_PROBLEMS: Final = {
    RESULT: (Problem.RESULT_UNRECOGNIZED_INVOKE_ID, Problem.RESULT_UNEXPECTED),
    ERROR: (Problem.ERROR_UNRECOGNIZED_INVOKE_ID, Problem.ERROR_RESPONSE_UNEXPECTED),
}

# The role of an unsent component. That of an Invoke is its ID.
ANSWER: Final = 256
STORED_REJECT: Final = 257

# More than a message adds to its components, short of user information.
_ENVELOPE_OCTETS_MAX: Final = 160


class Invocation:
    """The state machine of an operation that we invoked. A time of 0 means no timer."""

    def __init__(
        self,
        invoke_id: int,
        code: int | str,
        operation_class: int,
        timeout_ms: int,
        state: int,
        deadline_ms: int,
    ) -> None:
        self.invoke_id = invoke_id
        self.code = code
        self.operation_class = operation_class
        self.timeout_ms = timeout_ms
        self.state = state
        self.deadline_ms = deadline_ms

    def start_timer(self, now_ms: int) -> None:
        self.deadline_ms = now_ms + self.timeout_ms if self.timeout_ms else 0

    def ends_silently(self) -> bool:
        return self.state == WAIT_FOR_REJECT or self.operation_class == SILENT_CLASS


class ComponentSublayer(ABC):
    """The components of one dialogue. A request that raises has changed nothing."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.invocations: list[Invocation] = []
        self.pending: list[bytes] = []  # encoded components
        self.roles: list[int] = []  # one for each of those
        self.last_invoke_id = 0
        self.answered = 0  # a bit for each ID, modulo 32, that we have put in a result or an error
        self.sending = True  # whether requests are taken
        self.receiving = False  # whether the last message's components are to be delivered
        self.received_ms = 0

    def invoke(
        self,
        code: int | str,
        parameter: bytes,
        now_ms: int,
        operation_class: int = 0,
        timeout_ms: int = -1,
        linked_id: int | None = None,
        invoke_id: int | None = None,
        last: bool = True,
        national: bool = False,
    ) -> int:
        """TC-INVOKE. Gives the invoke ID. Class 0 and timeout -1 stand for the defaults."""
        options = self.engine.options
        operation_class = operation_class or options.operation_class
        if timeout_ms == -1:
            timeout_ms = options.invoke_timeout_ms
        if operation_class not in _REPORTS:
            raise self._refusal(f"operation class {operation_class} is not 1 to 4")
        if not 0 <= timeout_ms <= TIMEOUT_MS_MAX:
            raise self._refusal(f"a timeout of {timeout_ms} ms is not in 0 to {TIMEOUT_MS_MAX}")
        if not timeout_ms or not options.invoke_timer:
            # Nothing else would ever free the ID of a class 4 operation.
            timeout_ms = options.reject_timeout_ms if operation_class == SILENT_CLASS else 0
        self._forget_lapsed(now_ms)
        if len(self.invocations) >= options.max_invokes:
            detail = f"max_invokes: {len(self.invocations)} invocations are in progress"
            raise self._limit(TcapEvent.INVOKE_LIMIT, detail)
        if invoke_id is None:
            invoke_id = self._next_invoke_id()
        elif self._find(invoke_id) is not None:
            raise self._refusal(f"invoke ID {invoke_id} is in use")
        self._queue(Invoke(invoke_id, code, parameter, linked_id, last, national), invoke_id)
        self.last_invoke_id = invoke_id
        invocation = Invocation(invoke_id, code, operation_class, timeout_ms, PENDING, 0)
        self.invocations.append(invocation)
        return invoke_id

    def result(
        self, invoke_id: int | None, code: int | str | None, parameter: bytes, last: bool = True
    ) -> None:
        """TC-RESULT-L or TC-RESULT-NL."""
        self._queue(Result(invoke_id, code, parameter, last), ANSWER)
        self.answered |= _id_bit(invoke_id)

    def error(
        self, invoke_id: int | None, code: int | str, parameter: bytes, national: bool = False
    ) -> None:
        """TC-U-ERROR."""
        self._queue(ReturnError(invoke_id, code, parameter, national), ANSWER)
        self.answered |= _id_bit(invoke_id)

    def reject(self, invoke_id: int | None, problem: Problem, now_ms: int) -> None:
        """TC-U-REJECT. Rejecting a result, even a segment, or an error ends its operation."""
        invocation: Invocation | None = None
        if PROBLEMS[problem][0] in _OUTCOME_PROBLEMS:
            self._forget_lapsed(now_ms)
            invocation = self._find_sent(invoke_id)
            if invocation is None and not self.engine.options.unsolicited_results:
                raise self._refusal(f"invoke ID {invoke_id} has no outcome left to reject")
        self._queue(Reject(invoke_id, problem), ANSWER)
        if invocation is not None:
            self.invocations.remove(invocation)

    def cancel(self, invoke_id: int) -> None:
        """TC-U-CANCEL. An Invoke that has not left yet never will."""
        invocation = self._find(invoke_id)
        if invocation is None:
            raise self._refusal(f"invoke ID {invoke_id} is not in use")
        self.invocations.remove(invocation)
        if invocation.state == PENDING:
            index = self.roles.index(invoke_id)
            del self.pending[index]
            del self.roles[index]

    def reset_timer(self, invoke_id: int, now_ms: int) -> None:
        """TC-TIMER-RESET: start the invoke timer again."""
        self._forget_lapsed(now_ms)
        invocation = self._find(invoke_id)
        if invocation is None or invocation.state != OPERATION_SENT:
            raise self._refusal(f"invoke ID {invoke_id} is not waiting for an outcome")
        invocation.start_timer(now_ms)

    def has_pending(self) -> bool:
        """Whether components wait for the next message."""
        return len(self.pending) > 0

    def discard_pending(self) -> None:
        """Drop the unsent components, and the invocations among them."""
        self.pending = []
        self.roles = []
        self.invocations = [each for each in self.invocations if each.state != PENDING]

    def expire(self, now_ms: int) -> list[Cancel]:
        """TC-L-CANCEL for each operation whose timer has run out."""
        self._forget_lapsed(now_ms)
        cancels: list[Cancel] = []
        for invocation in [each for each in self.invocations if 0 < each.deadline_ms <= now_ms]:
            self.invocations.remove(invocation)
            if invocation.operation_class == 1:
                self.engine.report(TcapEvent.INVOKE_TIMEOUT, f"operation {invocation.code}")
            cancels.append(
                Cancel(invocation.invoke_id, invocation.code, invocation.operation_class)
            )
        return cancels

    def accept(self, component: Component) -> Component | None:
        """The indication, if any, for the next component of the message last received."""
        if not self.receiving:
            return None
        if isinstance(component, Invoke):
            return component if component.linked_id is None else self._accept_linked(component)
        if isinstance(component, Result):
            return self._accept_outcome(component, RESULT, component.last)
        if isinstance(component, ReturnError):
            return self._accept_outcome(component, ERROR, True)
        if isinstance(component, Reject):
            return self._accept_reject(component)
        if isinstance(component, Malformed):
            return self._reject_malformed(component)
        return None

    def _accept_linked(self, invoke: Invoke) -> Component:
        invocation = self._find(invoke.linked_id)
        if invocation is None or invocation.state != OPERATION_SENT:
            return self._initiate_reject(invoke.invoke_id, Problem.UNRECOGNIZED_LINKED_ID, None)
        if invoke.last and self.engine.options.invoke_as_result:
            self._conclude(invocation)
        return invoke

    def _accept_outcome(self, outcome: Result | ReturnError, about: int, last: bool) -> Component:
        invocation = self._find_sent(outcome.invoke_id)
        if invocation is None or invocation.state != OPERATION_SENT:
            if self.engine.options.unsolicited_results:
                return outcome
            return self._initiate_reject(outcome.invoke_id, _OUTCOME_PROBLEMS[about][0], invocation)
        if about not in _REPORTS[invocation.operation_class]:
            return self._initiate_reject(outcome.invoke_id, _OUTCOME_PROBLEMS[about][1], invocation)
        outcome.operation = invocation.code
        if last:
            self._conclude(invocation)
        return outcome

    def _accept_reject(self, reject: Reject) -> Reject:
        # Table 5 idles our machine when the peer rejects our Invoke for its syntax. But a general
        # problem may as well be about our answer to the peer's own invocation of the same ID
        # (figure A.6, note 2), so it counts only where we have given no such answer.
        about = PROBLEMS[reject.problem][0]
        ambiguous = self.answered & _id_bit(reject.invoke_id)
        if about == INVOKE or (about == GENERAL and not ambiguous):
            self._end_with(reject, self._find_sent(reject.invoke_id))
        return reject

    def _reject_malformed(self, malformed: Malformed) -> Reject:
        kind = malformed.kind
        if kind is None:
            problem = Problem.UNRECOGNIZED_COMPONENT
        elif isinstance(malformed.error, StructureError):
            problem = Problem.MISTYPED_COMPONENT
        else:
            problem = Problem.BADLY_STRUCTURED_COMPONENT
        if kind is Reject:  # table 5: a reject is never answered with a reject
            self.engine.report(TcapEvent.MALFORMED_REJECT, str(malformed.error))
            return Reject(malformed.invoke_id, problem)
        ours = kind is Result or kind is ReturnError
        invocation = self._find_sent(malformed.invoke_id) if ours else None
        return self._initiate_reject(malformed.invoke_id, problem, invocation)

    def _initiate_reject(
        self, invoke_id: int | None, problem: Problem, invocation: Invocation | None
    ) -> Reject:
        """Store a reject for the next message, idle the machine, and advise the user."""
        engine = self.engine
        reject = Reject(invoke_id, problem)
        self._end_with(reject, invocation)
        engine.report(TcapEvent.COMPONENT_REJECTED, f"{problem}, invoke ID {invoke_id}")
        if len(self.pending) >= engine.max_pending_components:
            engine.report(TcapEvent.REJECT_DROPPED, "max_pending_components is reached")
        elif self.sending:
            self.pending.append(engine.codec.encode_component(reject))
            self.roles.append(STORED_REJECT)
        return reject

    def _end_with(self, reject: Reject, invocation: Invocation | None) -> None:
        if invocation is not None:
            self.invocations.remove(invocation)
            if invocation.state == OPERATION_SENT:
                reject.operation = invocation.code

    def _conclude(self, invocation: Invocation) -> None:
        invocation.state = WAIT_FOR_REJECT
        invocation.deadline_ms = self.received_ms + self.engine.options.reject_timeout_ms

    def _start_receiving(self, now_ms: int) -> None:
        self.receiving = True
        self.received_ms = now_ms
        self._forget_lapsed(now_ms)

    def _mark_sent(self, kept: list[bytes], now_ms: int) -> None:
        """All pending components have left, but for the stored rejects in `kept`."""
        self.pending = kept
        self.roles = [STORED_REJECT] * len(kept)
        for invocation in self.invocations:
            if invocation.state == PENDING:
                invocation.state = OPERATION_SENT
                invocation.start_timer(now_ms)

    def _queue(self, component: Component, role: int) -> None:
        engine = self.engine
        if not self.sending:
            raise self._refusal("the dialogue is over")
        if len(self.pending) >= engine.max_pending_components:
            detail = f"max_pending_components: {len(self.pending)} components wait to be sent"
            raise self._limit(TcapEvent.PENDING_LIMIT, detail)
        try:
            encoded = engine.codec.encode_component(component)
        except ValueError as error:
            raise self._refusal(str(error)) from None
        self._check_room(encoded)
        self.pending.append(encoded)
        self.roles.append(role)

    def _check_room(self, encoded: bytes) -> None:
        """Refuse the component that would overfill the next message. Stored rejects can wait."""
        octets = _ENVELOPE_OCTETS_MAX + len(encoded)
        for each in self.pending:
            octets += len(each)
        if octets > self._capacity_octets():
            pairs = zip(self.pending, self.roles, strict=True)
            requested = [each for each, role in pairs if role != STORED_REJECT]
            self._check_length(self._message_octets([*requested, encoded]))

    def _check_length(self, octets: int) -> None:
        most = self._capacity_octets()
        if octets > most:
            by_tcap = most == self.engine.max_message_octets
            source = (
                "[tcap] max_message_octets" if by_tcap else "all that SCCP carries to this peer"
            )
            detail = f"a message of {octets} octets is over the limit of {most}, {source}"
            raise self._limit(TcapEvent.MESSAGE_TOO_LONG, detail)

    @abstractmethod
    def _capacity_octets(self) -> int:
        """The longest message to build."""

    @abstractmethod
    def _message_octets(self, components: list[bytes]) -> int:
        """The length of the next message, if it were to carry these components."""

    def _next_invoke_id(self) -> int:
        """IDs go round in turn, so that none is reused at once (Q.774 3.2.1.1.2)."""
        lowest = self.engine.codec.invoke_id_min
        invoke_id = self.last_invoke_id
        while True:  # max_invokes leaves one free
            invoke_id = lowest if invoke_id == lowest + 255 else invoke_id + 1
            if self._find(invoke_id) is None:
                return invoke_id

    def _find(self, invoke_id: int | None) -> Invocation | None:
        if invoke_id is not None:
            for invocation in self.invocations:
                if invocation.invoke_id == invoke_id:
                    return invocation
        return None

    def _find_sent(self, invoke_id: int | None) -> Invocation | None:
        """As `_find`, among the invocations that the peer can know of."""
        invocation = self._find(invoke_id)
        return None if invocation is None or invocation.state == PENDING else invocation

    def _forget_lapsed(self, now_ms: int) -> None:
        if self.invocations:
            self.invocations = [
                each
                for each in self.invocations
                if not (0 < each.deadline_ms <= now_ms and each.ends_silently())
            ]

    def _refusal(self, reason: str) -> RequestError:
        self.engine.report(TcapEvent.COMPONENT_REQUEST_REFUSED, reason)
        return RequestError(reason)

    def _limit(self, event: TcapEvent, detail: str) -> LimitError:
        self.engine.report(event, detail)
        return LimitError(detail)


def _id_bit(invoke_id: int | None) -> int:
    return 0 if invoke_id is None else 1 << (invoke_id & 31)
