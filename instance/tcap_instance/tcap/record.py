"""A whole dialogue as bytes, from which any node can carry it on."""

from typing import Final

import msgspec

from tcap_instance.errors import DecodeError
from tcap_instance.tcap.dialogue import CLOSED, STATE_NAMES, Dialogue
from tcap_instance.tcap.engine import Engine
from tcap_instance.tcap.operations import Invocation
from tcap_instance.tcap.options import TcapOptions
from tcap_instance.tcap.record_format import DECODER, FORMAT_VERSION, Record

_SEND_VERSION: Final = 1
_RECEIVING: Final = 2

_INVOCATION_STATES: Final = ["pending", "operation sent", "wait for reject"]

_encode: Final = msgspec.msgpack.Encoder().encode
_decode: Final = DECODER.decode

# A dialogue that is only looked at reports nothing and sends nothing.
_ONLOOKER: Final = Engine(TcapOptions(), lambda event, detail: None, lambda source, target: target)


def pack(dialogue: Dialogue) -> bytes:
    flags = _SEND_VERSION if dialogue.send_version else 0
    flags |= _RECEIVING if dialogue.receiving else 0
    invocations = [
        (
            each.invoke_id,
            each.code,
            each.operation_class,
            each.timeout_ms,
            each.state,
            each.deadline_ms,
        )
        for each in dialogue.invocations
    ]
    record: Record = (
        FORMAT_VERSION,
        dialogue.state,
        flags,
        dialogue.local_tid,
        dialogue.remote_tid,
        dialogue.local_address,
        dialogue.remote_address,
        dialogue.remote_point_code,
        dialogue.context,
        dialogue.idle_timeout_ms,
        dialogue.idle_deadline_ms,
        dialogue.received_ms,
        dialogue.last_invoke_id,
        dialogue.answered,
        invocations,
        dialogue.pending,
        dialogue.roles,
    )
    return _encode(record)


def unpack(engine: Engine, packed: bytes) -> Dialogue:
    """Raises DecodeError for bytes that `pack` did not make."""
    dialogue = Dialogue(engine, b"")
    (
        _,
        dialogue.state,
        flags,
        dialogue.local_tid,
        dialogue.remote_tid,
        dialogue.local_address,
        dialogue.remote_address,
        dialogue.remote_point_code,
        dialogue.context,
        dialogue.idle_timeout_ms,
        dialogue.idle_deadline_ms,
        dialogue.received_ms,
        dialogue.last_invoke_id,
        dialogue.answered,
        invocations,
        dialogue.pending,
        dialogue.roles,
    ) = _read(packed)
    dialogue.send_version = bool(flags & _SEND_VERSION)
    dialogue.receiving = bool(flags & _RECEIVING)
    dialogue.sending = dialogue.state != CLOSED
    for invoke_id, code, operation_class, timeout_ms, state, deadline_ms in invocations:
        invocation = Invocation(invoke_id, code, operation_class, timeout_ms, state, deadline_ms)
        dialogue.invocations.append(invocation)
    return dialogue


def _read(packed: bytes) -> Record:
    try:
        record: Record = _decode(packed)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        problem = f"not a dialogue record of format {FORMAT_VERSION}: {error}"
        raise DecodeError(problem, 0) from None
    return record


def describe_record(packed: bytes) -> dict[str, object]:
    """A packed dialogue for people, ready for JSON. Addresses are in hex."""
    dialogue = unpack(_ONLOOKER, packed)
    return {
        "state": STATE_NAMES[dialogue.state],
        "local_tid": dialogue.local_tid.hex(),
        "remote_tid": dialogue.remote_tid.hex() or None,
        "local_address": dialogue.local_address.hex(),
        "remote_address": dialogue.remote_address.hex(),
        "remote_point_code": dialogue.remote_point_code
        if dialogue.remote_point_code >= 0
        else None,
        "application_context": dialogue.context,
        "idle_timeout_ms": dialogue.idle_timeout_ms,
        "idle_deadline_ms": dialogue.idle_deadline_ms or None,
        "pending_components": len(dialogue.pending),
        "invocations": [
            {
                "invoke_id": each.invoke_id,
                "code": each.code,
                "class": each.operation_class,
                "state": _INVOCATION_STATES[each.state],
                "deadline_ms": each.deadline_ms or None,
            }
            for each in dialogue.invocations
        ],
    }
