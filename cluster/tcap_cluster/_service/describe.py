"""A stored dialogue, for an operator to read."""

from tcap_cluster._service import sections
from tcap_cluster._service.record import OUTGOING, unpack_record
from tcap_instance.tcap.record import describe_record


def describe(packed: bytes) -> dict[str, object]:
    """Ready for JSON. Of the application's state it gives only the size. Raises DecodeError."""
    record = unpack_record(packed)
    extras = sections.decode_extras(record.extras or sections.EMPTY_MAP)
    machine = describe_record(record.machine) if record.machine else {"state": "starting"}
    return {
        "network": record.network.decode(),
        "ssn": record.ssn,
        "role": "initiator" if record.flags & OUTGOING else "responder",
        **machine,
        "parent": extras.parent,
        "timers": extras.timers,
        "deadline_ms": record.deadline_ms or None,
        "queued_inputs": len(sections.decode_queue(record.queue)) if record.queue else 0,
        "state_octets": len(record.state),
    }
