"""The first step of a dialogue that an application opens."""

from tcap_cluster._service.events import ServiceEvent
from tcap_cluster._service.handlers import Handlers
from tcap_cluster._service.ledger import Ledger
from tcap_cluster._service.record import CALL, OUTGOING, Record
from tcap_cluster._service.step import ALWAYS, Step
from tcap_cluster._traffic import NO_TID, Arrival
from tcap_instance.sccp.address import Address
from tcap_instance.tcap.errors import LimitError


def open_step(
    ledger: Ledger,
    handlers: Handlers,
    to: Address | None,
    context: int | str | None,
    network_name: str | None,
    ssn: int | None,
    arrival: Arrival,
    siblings: int = 0,
    is_call: bool = False,
) -> Step:
    """A dialogue with a TID, whose Begin leaves when the step is applied.

    `siblings` have been opened in the same step, and are not in the ledger yet.
    """
    if not isinstance(to, Address | None):
        raise TypeError('give an Address to call, such as Address(ssn=6, digits="447700900123")')
    shared = ledger.shared
    network, own_ssn = shared.subsystem(handlers, network_name, ssn)
    if not ledger.has_room(0, 1 + siblings):
        detail = f"max_outgoing_dialogues, or the range, is full with {ledger.outgoing} outgoing"
        shared.report(ServiceEvent.OUTGOING_LIMIT, detail)
        raise LimitError(detail)
    sccp, now_ms = network.sccp, shared.host.now_ms()
    flags = OUTGOING | CALL if is_call else OUTGOING
    record = Record(flags, own_ssn, sccp.default_quality, ledger.tenure, network.stored_name)
    step = Step(ledger, network, handlers, record, NO_TID, arrival, now_ms)
    step.finish = ALWAYS
    machine = step.machine
    called = sccp.options.remote_address if to is None else to
    if called is not None:
        machine.remote_address = sccp.pack_address(called)
    machine.local_address = sccp.own_address(own_ssn)
    machine.set_idle_timeout(machine.idle_timeout_ms, now_ms)  # in case it is held and forgotten
    if context is not None:
        step.need_extras().context = context
    step.need_tid()
    return step
