"""What must hold for any bytes from the network. The fuzzers and the property tests share it."""

import functools
import json

from tcap_instance.errors import DecodeError
from tcap_instance.tcap.causes import AbortCause, Problem
from tcap_instance.tcap.components import Invoke, Malformed
from tcap_instance.tcap.describe import describe
from tcap_instance.tcap.dialogue import ACTIVE, INIT_RECEIVED
from tcap_instance.tcap.engine import Engine
from tcap_instance.tcap.errors import RequestError
from tcap_instance.tcap.model import Portion
from tcap_instance.tcap.options import TcapOptions
from tcap_instance.tcap.record import pack, unpack
from tests.instance.tcap.rig import START_MS, Rig, copy_translation_type
from tests.instance.tcap.wire import (
    CONTEXT,
    EXTERNAL,
    OURS,
    PARAMETER,
    THEIRS,
    aare,
    aarq,
    abrt,
    audt,
    endless,
    tlv,
)


def seeds(wire):
    """Sound messages of every kind."""
    if wire.name == "itu":
        alone, opening, answer = audt(), aarq(information=[EXTERNAL]), aare()
        reasons = [aare(result=1, diagnostic=2), abrt(0, [EXTERNAL]), tlv(0x6B, EXTERNAL)]
    else:
        alone = answer = tlv(0xF9, "da0103 dc022a03")
        opening = tlv(0xF9, "db0105", tlv(0xFD, EXTERNAL), "800107 a203800105")
        reasons = [tlv(0xF8, EXTERNAL), answer]
    outcomes = [wire.result(1, PARAMETER, last=False), wire.result(1), wire.error(2, 9, PARAMETER)]
    return [
        wire.unidirectional(wire.invoke(1), portion=alone),
        wire.begin(THEIRS, wire.invoke(1, 7, endless(0x30, PARAMETER)), portion=opening),
        wire.continue_(THEIRS, OURS, wire.invoke(5, linked_id=1), *outcomes, portion=answer),
        wire.continue_(THEIRS, OURS, wire.reject(3, Problem.MISTYPED_ARGUMENT)),
        wire.end(OURS, *outcomes, wire.reject(None, Problem.MISTYPED_COMPONENT)),
        wire.p_abort(OURS, AbortCause.UNRECOGNIZED_TID),
        *(wire.abort(OURS, reason) for reason in reasons),
    ]


@functools.cache
def dialogues(wire):
    """An engine, and records: idle; begun with a context and an operation of each class; active."""
    rig = Rig(wire, restoring=False)
    records = [pack(rig.dialogue)]
    for operation_class in range(1, 5):
        rig.invoke(7, b"", rig.now, operation_class)
    rig.begin(rig.now, Portion(CONTEXT))
    records.append(pack(rig.dialogue))
    rig.receive(wire.continue_(THEIRS, OURS, portion=aare() if wire.name == "itu" else b""))
    rig.invoke(7, PARAMETER, rig.now)
    records.append(pack(rig.dialogue))
    options = TcapOptions(variant=wire.name)
    return Engine(options, lambda event, detail: None, copy_translation_type), records


def check(wire, data):
    try:
        json.dumps(describe(data))
    except DecodeError as error:
        assert 0 <= error.offset <= len(data)

    engine, records = dialogues(wire)
    message = engine.read(data)
    framed = b"\x62" + data + b"\x00\x00"
    for tid, returned in ((message.dtid, False), (message.otid, True)):
        peeked = engine.peek(framed, 1, 1 + len(data), len(tid) or 4, returned)
        assert peeked == (int.from_bytes(tid) if tid else -1)

    for record in records:
        for reply in _replies(unpack(engine, record), message):
            if reply:
                describe(reply)


def _replies(dialogue, message):
    """Take the message and echo its invokes, as an application might."""
    dialogue.receive(message, b"calling", b"called", 1, START_MS)
    yield dialogue.reply
    try:
        for component in message.components:
            indication = dialogue.accept(component)
            assert not isinstance(indication, Malformed)
            if isinstance(indication, Invoke):
                dialogue.result(indication.invoke_id, indication.code, indication.parameter)
        dialogue = unpack(dialogue.engine, pack(dialogue))
        if dialogue.state in (INIT_RECEIVED, ACTIVE):
            yield dialogue.continue_(START_MS)
    except RequestError:
        return
