"""One dialogue: the transaction state machine (Q.774 3.3), for ITU and ANSI alike.

    state           sends                      receives
    IDLE            Begin -> INIT_SENT         Begin -> INIT_RECEIVED
                    Unidirectional -> CLOSED   Unidirectional -> CLOSED
    INIT_SENT       nothing; ends locally      Continue -> ACTIVE; End, Abort -> CLOSED
    INIT_RECEIVED   Continue -> ACTIVE         nothing: the peer has not seen our TID
                    End, Abort -> CLOSED
    ACTIVE          Continue; End, Abort -> CLOSED, both ways

Requests give the message to send, or empty bytes. One that raises has changed nothing.
"""

from typing import Final

from tcap_instance.tcap.causes import USER_CAUSES, AbortCause
from tcap_instance.tcap.control import ALONE, ANSWERING, ESTABLISHED, OPENING
from tcap_instance.tcap.engine import Engine
from tcap_instance.tcap.errors import RequestError
from tcap_instance.tcap.events import TcapEvent
from tcap_instance.tcap.model import (
    ABORT,
    BEGIN,
    CONTINUE,
    END,
    IDLE_WARNING,
    NOTHING,
    UNIDIRECTIONAL,
    Abort,
    Message,
    Portion,
)
from tcap_instance.tcap.operations import SILENT_CLASS, STORED_REJECT, ComponentSublayer
from tcap_instance.tcap.options import TIMEOUT_MS_MAX
from tcap_instance.tid import TID_OCTETS_MAX

IDLE: Final = 0
INIT_SENT: Final = 1
INIT_RECEIVED: Final = 2
ACTIVE: Final = 3
CLOSED: Final = 4
STATE_NAMES: Final = ["idle", "initiation sent", "initiation received", "active", "closed"]


class Dialogue(ComponentSublayer):
    """Everything that TCAP knows of one dialogue.

    Attributes:
        context: The application context as proposed, and then as answered.
        local_address, remote_address: SCCP addresses as they are on the wire.
        remote_point_code: Where the peer's first message came from, or -1.
        reply: What the stack itself answers to the last input, or empty.
        aborted: Why the last input ended the dialogue, if it gave ABORT.
    """

    def __init__(self, engine: Engine, local_tid: bytes) -> None:
        super().__init__(engine)
        self.state = IDLE
        self.local_tid = local_tid
        self.remote_tid = b""
        self.local_address = b""
        self.remote_address = b""
        self.remote_point_code = -1
        self.context: int | str | None = None
        self.send_version = engine.send_protocol_version
        self.idle_timeout_ms = engine.idle_timeout_ms
        self.idle_deadline_ms = 0
        self.reply = b""
        self.aborted: Abort | None = None

    def receive(
        self, message: Message, calling: bytes, called: bytes, point_code: int, now_ms: int
    ) -> int:
        """Take a message, and give the kind of indication that it causes.

        Unless that is NOTHING or ABORT, pass each of its components to `accept` next.
        """
        self.reply = b""
        self.aborted = None
        self.receiving = False
        if self.state == IDLE and message.kind in (BEGIN, UNIDIRECTIONAL):
            self.local_address = called
            self.remote_address = calling
            self.remote_point_code = point_code
            return self._receive_first(message, now_ms)
        if not self._is_assigned(message):
            self.reply = self.engine.refuse(message)
            return NOTHING
        if message.fault is not None:
            return self._receive_broken(message, message.fault)

        control = self.engine.control
        phase = ANSWERING if self.state == INIT_SENT else ESTABLISHED
        if message.kind == ABORT:
            abort = control.read_abort(message, phase)
            if not abort.by_user:
                self.engine.report(TcapEvent.PROVIDER_ABORT, str(abort.cause))
            return self._indicate_abort(abort)
        if phase == ANSWERING:
            self.remote_tid = message.otid
        cause = control.check(message, phase, self.context)
        if cause is not None:
            self._refuse_portion(message, cause)
            return self._indicate_abort(Abort(cause, True))
        if phase == ANSWERING:
            self._adopt_responder(calling, point_code)
            self._adopt_context(message.portion)
        self._start_receiving(now_ms)
        if message.kind == END:
            self._stop_sending()
            return END
        self.state = ACTIVE
        self._restart_idle_timer(now_ms)
        return CONTINUE

    def _receive_first(self, message: Message, now_ms: int) -> int:
        if message.fault is not None:
            self.reply = self.engine.refuse(message)
            self._close()
            return NOTHING
        self.remote_tid = message.otid
        self._adopt_context(message.portion)
        cause = self.engine.control.check(
            message, OPENING if message.kind == BEGIN else ALONE, None
        )
        if cause is not None:
            self._refuse_portion(message, cause)
            self._close()
            return NOTHING
        self._start_receiving(now_ms)
        if message.kind == UNIDIRECTIONAL:
            self._stop_sending()
            return UNIDIRECTIONAL
        self.state = INIT_RECEIVED
        self._restart_idle_timer(now_ms)
        return BEGIN

    def _is_assigned(self, message: Message) -> bool:
        """Whether the message is for this dialogue, and not for an older one with its TID."""
        if self.state == ACTIVE and message.otid and message.otid != self.remote_tid:
            return not self.engine.options.check_originating_tid
        return self.state in (INIT_SENT, ACTIVE)

    def _receive_broken(self, message: Message, fault: AbortCause) -> int:
        """The rows of Q.774 table 7 in which the destination TID is assigned."""
        if not message.otid and message.kind not in (END, ABORT):
            return NOTHING
        self.reply = self.engine.refuse(message)
        return self._indicate_abort(Abort(fault, True))

    def _refuse_portion(self, message: Message, cause: AbortCause) -> None:
        error = message.portion_error
        self.engine.report(TcapEvent.ABNORMAL_DIALOGUE, str(cause if error is None else error))
        if message.otid:
            self.reply = self.engine.control.abort(
                self.remote_tid, cause, ANSWERING, self.context, None, self.send_version
            )

    def _adopt_responder(self, calling: bytes, point_code: int) -> None:
        """Q.774 3.2.1.2: the first backward message fixes the peer's address."""
        engine = self.engine
        if engine.options.keep_sent_address:
            return
        if engine.options.keep_translation_type:
            calling = engine.copy_translation_type(self.remote_address, calling)
        self.remote_address = calling
        self.remote_point_code = point_code

    def _adopt_context(self, portion: Portion | None) -> None:
        if portion is not None and portion.context is not None:
            self.context = portion.context

    def _indicate_abort(self, abort: Abort) -> int:
        self.aborted = abort
        self._close()
        return ABORT

    def deadline_ms(self) -> int:
        """When `expire` or `expire_idle` next has something to indicate, or 0."""
        if self.state == CLOSED:
            return 0
        earliest = self.idle_deadline_ms
        for invocation in self.invocations:
            deadline = invocation.deadline_ms
            if (
                deadline
                and (not earliest or deadline < earliest)
                and not invocation.ends_silently()
            ):
                earliest = deadline
        return earliest

    def expire_idle(self, now_ms: int) -> int:
        """NOTHING, IDLE_WARNING or ABORT: what the idle timer has to say."""
        self.reply = b""
        self.aborted = None
        if self.state == CLOSED or not 0 < self.idle_deadline_ms <= now_ms:
            return NOTHING
        engine = self.engine
        engine.report(TcapEvent.IDLE_TIMEOUT, f"TID {self.local_tid.hex()}")
        if not engine.options.abort_on_idle:
            self._restart_idle_timer(now_ms)
            return IDLE_WARNING
        if self.remote_tid:  # neither standard has a cause for this; it is the nearest
            self.reply = engine.control.provider_abort(
                self.remote_tid, AbortCause.RESOURCE_LIMITATION
            )
        return self._indicate_abort(Abort(AbortCause.IDLE_TIMEOUT, True))

    def set_idle_timeout(self, timeout_ms: int, now_ms: int) -> None:
        """Give this dialogue its own idle timeout, or none with 0."""
        if not 0 <= timeout_ms <= TIMEOUT_MS_MAX:
            raise self._invalid(f"a timeout of {timeout_ms} ms is not in 0 to {TIMEOUT_MS_MAX}")
        self.idle_timeout_ms = timeout_ms
        self._restart_idle_timer(now_ms)

    def _restart_idle_timer(self, now_ms: int) -> None:
        self.idle_deadline_ms = now_ms + self.idle_timeout_ms if self.idle_timeout_ms else 0

    def unidirectional(self, portion: Portion | None = None) -> bytes:
        """TC-UNI."""
        self._require(self.state == IDLE, "a Unidirectional")
        if not self.pending:
            raise self._invalid("a Unidirectional needs a component")
        silent = [each for each in self.invocations if each.operation_class == SILENT_CLASS]
        if len(silent) < len(self.pending) and not self.engine.options.any_unidirectional_component:
            raise self._invalid("a Unidirectional carries only invokes of class 4")
        data = self._build(UNIDIRECTIONAL, ALONE, portion, True, [])
        self._close()
        return data

    def begin(self, now_ms: int, portion: Portion | None = None, permission: bool = True) -> bytes:
        """TC-BEGIN."""
        self._require(self.state == IDLE, "a Begin")
        data = self._send(BEGIN, OPENING, portion, permission, now_ms)
        self.state = INIT_SENT
        return data

    def continue_(
        self, now_ms: int, portion: Portion | None = None, permission: bool = True
    ) -> bytes:
        """TC-CONTINUE. The first one accepts the proposed context, unless it names another."""
        self._require(self.state in (INIT_RECEIVED, ACTIVE), "a Continue")
        data = self._send(CONTINUE, self._reply_phase(), portion, permission, now_ms)
        self.state = ACTIVE
        return data

    def end(self, portion: Portion | None = None, prearranged: bool = False) -> bytes:
        """TC-END. It is local if prearranged, or if the peer has not answered yet."""
        self._require(self.state != CLOSED, "an End")
        data = b""
        if self.remote_tid and not prearranged:
            left_over: list[bytes] = []
            data = self._build(END, self._reply_phase(), portion, True, left_over)
            if left_over:
                self.engine.report(TcapEvent.REJECT_DROPPED, f"{len(left_over)} missed the End")
        self._close()
        return data

    def abort(
        self,
        cause: AbortCause = AbortCause.USER,
        portion: Portion | None = None,
        silent: bool = False,
    ) -> bytes:
        """TC-U-ABORT, or a P-Abort. It is local if silent, or if the peer has not answered yet."""
        self._require(self.state != CLOSED, "an Abort")
        if portion is not None and cause not in USER_CAUSES:
            raise self._invalid("only a user's abort carries a dialogue portion")
        data = b""
        if self.remote_tid and not silent:
            phase = self._reply_phase()
            try:
                data = self.engine.control.abort(
                    self.remote_tid, cause, phase, self.context, portion, self.send_version
                )
            except ValueError as error:
                raise self._invalid(str(error)) from None
            if portion is not None:  # a bare abort must never be refused
                self._check_length(len(data))
        self._close()
        return data

    def _reply_phase(self) -> int:
        return ANSWERING if self.state == INIT_RECEIVED else ESTABLISHED

    def _send(
        self, kind: int, phase: int, portion: Portion | None, permission: bool, now_ms: int
    ) -> bytes:
        left_over: list[bytes] = []
        data = self._build(kind, phase, portion, permission, left_over)
        if phase != ESTABLISHED:
            self._adopt_context(portion)
        self._mark_sent(left_over, now_ms)
        self._restart_idle_timer(now_ms)
        return data

    def _build(
        self,
        kind: int,
        phase: int,
        portion: Portion | None,
        permission: bool,
        left_over: list[bytes],
    ) -> bytes:
        """The message with the pending components. Stored rejects that do not fit are left over."""
        try:
            head = self.engine.control.portion(phase, self.context, portion, self.send_version)
            data = self._frame(kind, head, self.pending, permission)
        except ValueError as error:
            raise self._invalid(str(error)) from None
        most = self._capacity_octets()
        if len(data) > most:  # Q.774 3.2.2.2, last paragraph
            components = self.pending.copy()
            for index in range(len(components) - 1, -1, -1):
                if self.roles[index] == STORED_REJECT and len(data) > most:
                    left_over.insert(0, components.pop(index))
                    data = self._frame(kind, head, components, permission)
            if components or kind == END or not left_over:
                self._check_length(len(data))
            else:  # not even one reject fits, and waiting will not change that
                self._check_length(len(self._frame(kind, head, left_over[:1], permission)))
        return data

    def _frame(self, kind: int, head: bytes, components: list[bytes], permission: bool) -> bytes:
        codec = self.engine.codec
        tail = codec.join_components(components)
        return codec.frame(kind, self.local_tid, self.remote_tid, head, tail, permission)

    def _capacity_octets(self) -> int:
        return self.engine.capacity_octets(len(self.local_address) + len(self.remote_address))

    def _message_octets(self, components: list[bytes]) -> int:
        engine = self.engine
        head = engine.control.portion(self._reply_phase(), self.context, None, self.send_version)
        tail = engine.codec.join_components(components)
        kind = CONTINUE if self.remote_tid else BEGIN
        otid = self.local_tid or bytes(TID_OCTETS_MAX)
        return len(engine.codec.frame(kind, otid, self.remote_tid, head, tail, True))

    def _require(self, allowed: bool, message: str) -> None:
        if not allowed:
            raise self._invalid(f"cannot send {message}: the state is {STATE_NAMES[self.state]}")

    def _invalid(self, reason: str) -> RequestError:
        self.engine.report(TcapEvent.DIALOGUE_REQUEST_REFUSED, reason)
        return RequestError(reason)

    def _stop_sending(self) -> None:
        """Close, but keep the invocations for the components that came with the last message."""
        self.state = CLOSED
        self.sending = False
        for invocation in self.invocations:
            invocation.deadline_ms = 0
        if self.pending:
            self.discard_pending()

    def _close(self) -> None:
        self.state = CLOSED
        self.sending = self.receiving = False
        self.pending.clear()
        self.roles.clear()
        self.invocations.clear()
