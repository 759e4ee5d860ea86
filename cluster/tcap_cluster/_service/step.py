"""One dialogue, unpacked for one input, with the effects that wait to be applied as a whole."""

from collections.abc import Callable
from typing import Any, Final

from tcap_cluster._service import sections
from tcap_cluster._service.events import ServiceEvent
from tcap_cluster._service.handlers import Handlers
from tcap_cluster._service.ledger import Ledger
from tcap_cluster._service.network import Network
from tcap_cluster._service.record import CALL, IDLE_NEXT, OUTGOING, Record
from tcap_cluster._service.sections import Extras
from tcap_cluster._service.signals import NOTICE_SIGNAL
from tcap_cluster._traffic import NO_TID, Arrival, Outgoing
from tcap_instance.sccp.causes import Undeliverable
from tcap_instance.tcap import dialogue as transaction
from tcap_instance.tcap import model
from tcap_instance.tcap.causes import USER_CAUSES, AbortCause
from tcap_instance.tcap.dialogue import CLOSED, IDLE
from tcap_instance.tcap.errors import LimitError, RequestError
from tcap_instance.tcap.model import Portion
from tcap_instance.tcap.record import pack, unpack

# What is sent once the handlers are done
IF_PENDING: Final = 0  # a Begin or a Continue, if there is anything to say
ALWAYS: Final = 1  # the same, even if it is empty
HOLD: Final = 2
END: Final = 3
PREARRANGED_END: Final = 4

DEFAULT_QUALITY: Final = -1  # the dialogue's


class Effects:
    """What a step does beyond its own record and messages. Few have any."""

    def __init__(self) -> None:
        self.opened: list[Step] = []
        self.signals: list[tuple[int, str, bytes]] = []
        self.actions: list[Callable[[], object]] = []


class Step:
    """A working copy. Nothing outside it changes until it is sealed and applied.

    Attributes:
        record: The dialogue as it was before this step.
        tid: NO_TID until one is needed, so a Begin that is ended at once uses none.
        packed: After `seal`, the new record; None if the dialogue is over.
        detached: Whether it spans more than one turn of the event loop, and so the clock moves.
    """

    def __init__(
        self,
        ledger: Ledger,
        network: Network,
        handlers: Handlers,
        record: Record,
        tid: int,
        arrival: Arrival,
        now_ms: int,
    ) -> None:
        self.ledger = ledger
        self.network = network
        self.handlers = handlers
        self.record = record
        self.tid = tid
        self.arrival = arrival
        self.quality = record.quality
        if len(record.machine):
            self.machine = unpack(network.engine, record.machine)
        else:
            wire = b"" if tid == NO_TID else tid.to_bytes(network.tid_octets, "big")
            self.machine = transaction.Dialogue(network.engine, wire)
        self.extras: Extras | None = None
        if len(record.extras):
            self.extras = sections.decode_extras(record.extras)
        self.state: dict[Any, Any] | None = None
        self.finish = IF_PENDING
        self.finish_quality = DEFAULT_QUALITY
        self.outgoing: list[Outgoing] = []
        self.outgoing_kinds: list[int] = []
        self.abort_cause: AbortCause | None = None
        self.effects: Effects | None = None
        self.indications: list[object] | None = None
        self.packed: bytes | None = None
        self.redelivered = False
        self.detached = False
        self.done = False
        self._now_ms = now_ms

    def now_ms(self) -> int:
        return self.ledger.shared.host.now_ms() if self.detached else self._now_ms

    def key(self) -> str:
        return f"{self.arrival.entry:x}-{self.arrival.serial:x}"

    def is_open(self) -> bool:
        return self.machine.state != CLOSED

    def need_tid(self) -> int:
        if self.tid == NO_TID:
            self.tid = self.ledger.allocate()
            if self.tid == NO_TID:
                raise LimitError("every TID of this range is in use")
            self.machine.local_tid = self.tid.to_bytes(self.network.tid_octets, "big")
        return self.tid

    def need_state(self) -> dict[Any, Any]:
        state = self.state
        if state is None:
            stored = self.record.state
            state = self.state = sections.decode_state(stored) if len(stored) else {}
        return state

    def need_extras(self) -> Extras:
        extras = self.extras
        if extras is None:
            extras = self.extras = Extras()
        return extras

    def need_effects(self) -> Effects:
        effects = self.effects
        if effects is None:
            effects = self.effects = Effects()
        return effects

    # Messages. One that raises has changed nothing.

    def send(self, permission: bool, quality: int) -> None:
        """A Begin or a Continue."""
        machine = self.machine
        self.need_tid()
        if machine.state == IDLE:
            self._require_address()
            data = machine.begin(self.now_ms(), self._portion(), permission)
            self.emit(model.BEGIN, data, quality)
        else:
            data = machine.continue_(self.now_ms(), self._portion(), permission)
            self.emit(model.CONTINUE, data, quality)
        if self.finish == ALWAYS:
            self.finish = IF_PENDING

    def send_unidirectional(self, quality: int) -> None:
        self._require_address()
        self.emit(model.UNIDIRECTIONAL, self.machine.unidirectional(self._portion()), quality)

    def abort(self, cause: AbortCause, silent: bool) -> None:
        portion = self._portion() if cause in USER_CAUSES else None
        self.emit(model.ABORT, self.machine.abort(cause, portion, silent), DEFAULT_QUALITY)
        self.abort_cause = cause

    def abandon(self, cause: AbortCause) -> None:
        """Abort on the stack's behalf, without what the application meant to attach."""
        if self.extras is not None:
            self.extras = Extras(parent=self.extras.parent)
        if self.is_open():
            self.abort(cause, False)

    def linger(self, queue: bytes) -> None:
        """In place of `seal`: keep the record of an aborted dialogue for the inputs in `queue`."""
        self.packed = self._pack(queue)

    def emit(self, kind: int, data: bytes, quality: int) -> None:
        """Address a message to the peer."""
        extras = self.extras
        if extras is not None:
            extras.context = extras.security = extras.confidentiality = None
            extras.user_information = ()
        machine = self.machine
        called, calling = machine.remote_address, machine.local_address
        self.emit_to(kind, data, called, calling, machine.remote_point_code, quality)

    def emit_to(
        self, kind: int, data: bytes, called: bytes, calling: bytes, reply_to: int, quality: int
    ) -> None:
        if not len(data):
            return
        network, tid = self.network, self.tid
        # Without a TID there is only this one message, so any key keeps the dialogue on one SLS.
        sls_key: int = self.arrival.serial if tid == NO_TID else tid
        if quality == DEFAULT_QUALITY:
            quality = self.quality
        try:
            msus = network.sccp.encode(
                data, called, calling, reply_to, quality, sls_key, self.ledger.references
            )
        except Undeliverable as error:
            self.ledger.shared.report(ServiceEvent.UNDELIVERABLE, error.cause.name.lower())
            if self.is_open():
                self.need_effects().signals.append(
                    (tid, NOTICE_SIGNAL, bytes([error.cause]) + data)
                )
            return
        self.outgoing.append(Outgoing(network.name, self.record.ssn, tid, msus))
        self.outgoing_kinds.append(kind)

    def _portion(self) -> Portion | None:
        extras = self.extras
        if extras is None:
            return None
        parts = (extras.context, extras.security, extras.confidentiality)
        if parts == (None, None, None) and not extras.user_information:
            return None
        return Portion(
            extras.context, extras.user_information, extras.security, extras.confidentiality
        )

    def _require_address(self) -> None:
        if not len(self.machine.remote_address):
            raise RequestError(
                "the dialogue has no destination: give an address, or set [sccp] remote_address"
            )

    # The end of the step

    def seal(self, queue: bytes) -> None:
        """Send what is left to send and pack the record. Raises if either cannot be done."""
        if self.is_open():
            self._flush()
        if self.is_open():
            self.need_tid()
            self.packed = self._pack(queue)
        if self.effects is not None:
            for opened in self.effects.opened:
                if opened.tid in self.ledger.records:
                    raise LimitError("the TID of a new dialogue was issued again meanwhile")
                opened.seal(b"")

    def retire(self) -> None:
        """From now on the application's requests are refused."""
        self.done = True
        if self.effects is not None:
            for opened in self.effects.opened:
                opened.retire()

    def _flush(self) -> None:
        machine, finish = self.machine, self.finish
        if finish >= END:
            data = machine.end(self._portion(), finish == PREARRANGED_END)
            self.emit(model.END, data, self.finish_quality)
        elif finish != HOLD and machine.state != transaction.INIT_SENT:
            if finish == ALWAYS or machine.has_pending():
                self.send(True, DEFAULT_QUALITY)
            while machine.has_pending():  # stored rejects that did not fit
                self.send(True, DEFAULT_QUALITY)

    def _pack(self, queue: bytes) -> bytes:
        old, machine = self.record, self.machine
        flags = old.flags & (OUTGOING | CALL)
        record = Record(flags, old.ssn, self.quality, self.ledger.tenure, old.network)
        record.deadline_ms = machine.deadline_ms()
        if self.extras is not None:
            for deadline_ms in self.extras.timers.values():
                if not record.deadline_ms or deadline_ms < record.deadline_ms:
                    record.deadline_ms = deadline_ms
            record.extras = _unless_empty(sections.encode(self.extras))
        if record.deadline_ms == machine.idle_deadline_ms:
            record.flags |= IDLE_NEXT
        record.machine = pack(machine)
        record.state = old.state if self.state is None else self._pack_state()
        record.queue = queue
        return record.pack()

    def _pack_state(self) -> bytes:
        try:
            packed = _unless_empty(sections.encode(self.state))
        except (TypeError, ValueError, OverflowError, RecursionError) as error:
            raise RequestError(f"dialogue.state cannot be stored: {error}") from None
        most: int = self.ledger.shared.limits.max_state_octets
        if len(packed) > most:
            raise LimitError(
                f"dialogue.state takes {len(packed)} octets; max_state_octets is {most}"
            )
        return packed


def _unless_empty(packed: bytes) -> bytes:
    return b"" if packed == sections.EMPTY_MAP else packed
