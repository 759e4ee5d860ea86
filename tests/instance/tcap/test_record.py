"""Packed dialogues. The conformance suite also runs on them, step by step."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcap_instance.errors import DecodeError
from tcap_instance.tcap.causes import Problem
from tcap_instance.tcap.errors import RequestError
from tcap_instance.tcap.model import Portion
from tcap_instance.tcap.record import describe_record, pack, unpack
from tests.fuzz import tcap_record
from tests.instance.tcap.rig import OUR_ADDRESS, START_MS, THEIR_ADDRESS, Rig
from tests.instance.tcap.wire import ANSI_WIRE, CONTEXT, ITU_WIRE, PARAMETER, THEIRS, aarq

STEPS = {
    "invoke": lambda rig, n: rig.invoke(n, PARAMETER, rig.now, n, timeout_ms=700 * n),
    "result": lambda rig, n: rig.result(n, 7, PARAMETER),
    "reject": lambda rig, n: rig.reject(n, Problem.MISTYPED_RESULT, rig.now),
    "cancel": lambda rig, n: rig.cancel(n),
    "reset timer": lambda rig, n: rig.reset_timer(n, rig.now),
    "idle timeout": lambda rig, n: rig.set_idle_timeout(2_000 * n, rig.now),
    "continue": lambda rig, n: rig.continue_(rig.now),
    "wait": lambda rig, n: rig.wait(400 * n).components,
    "their result": lambda rig, n: rig.receive_components(rig.wire.result(n)),
    "their error": lambda rig, n: rig.receive_components(rig.wire.error(n)),
    "their invoke": lambda rig, n: rig.receive_components(rig.wire.invoke(9, linked_id=n)),
    "their reject": lambda rig, n: rig.receive_components(
        rig.wire.reject(n, Problem.MISTYPED_COMPONENT)
    ),
}


def history(rig, steps):
    rig.configure(max_message_octets=80).establish()
    for name, number in steps:
        try:
            yield STEPS[name](rig, number), rig.deadline_ms()
        except RequestError as error:
            yield str(error)
    yield rig.events, pack(rig.dialogue)


@given(
    st.sampled_from([ITU_WIRE, ANSI_WIRE]),
    st.lists(st.tuples(st.sampled_from(list(STEPS)), st.integers(1, 4)), min_size=15, max_size=40),
)
def test_a_restored_dialogue_behaves_as_one_kept_in_memory(wire, steps):
    assert list(history(Rig(wire, True), steps)) == list(history(Rig(wire, False), steps))


def established():
    rig = Rig(ITU_WIRE, restoring=False)
    rig.receive(ITU_WIRE.begin(THEIRS, portion=aarq()))
    rig.invoke(7, b"", rig.now, operation_class=3, timeout_ms=900)
    rig.continue_(rig.now, Portion(CONTEXT))
    rig.result(1, 7, b"")
    return rig


DESCRIPTION = {
    "state": "active",
    "local_tid": "0a0b0c0d",
    "remote_tid": "01020304",
    "local_address": OUR_ADDRESS.hex(),
    "remote_address": THEIR_ADDRESS.hex(),
    "remote_point_code": 1,
    "application_context": CONTEXT,
    "idle_timeout_ms": 300_000,
    "idle_deadline_ms": START_MS + 300_000,
    "pending_components": 1,
    "invocations": [
        {
            "invoke_id": 1,
            "code": 7,
            "class": 3,
            "state": "operation sent",
            "deadline_ms": START_MS + 900,
        }
    ],
}

# A record as released nodes store it. Whatever changes, this must stay readable.
FORMAT_1 = bytes.fromhex(
    "dc0011010303c4040a0b0c0dc40401020304c4051208007573c4071206007468656d01b0302e342e302e302e"
    "312e302e31392e32ce000493e0cf000001a31860e3e0cf000001a3185c500001029196010703cd038401cf00"
    "0001a3185c538491c405a20302010191cd0100"
)


def test_describes_a_dialogue():
    assert describe_record(pack(established().dialogue)) == DESCRIPTION


def test_reads_format_1():
    assert describe_record(FORMAT_1) == DESCRIPTION


def test_refuses_an_unknown_format():
    later = FORMAT_1[:3] + b"\x02" + FORMAT_1[4:]
    with pytest.raises(DecodeError, match="not a dialogue record of format 1"):
        unpack(established().engine, later)


def test_damaged_records_raise_only_the_decode_error():
    for at in range(len(FORMAT_1)):
        tcap_record.check(FORMAT_1[:at])
        for octet in (0x00, 0x7F, 0xC1, 0xFF):
            tcap_record.check(FORMAT_1[:at] + bytes([octet]) + FORMAT_1[at + 1 :])
