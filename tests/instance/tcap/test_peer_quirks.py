"""Inputs that have broken other stacks in service."""

import pytest

from tcap_instance.errors import DecodeError
from tcap_instance.tcap.causes import AbortCause
from tcap_instance.tcap.components import Invoke, Result
from tcap_instance.tcap.describe import describe
from tcap_instance.tcap.model import BEGIN, END, UNIDIRECTIONAL, Portion
from tcap_instance.tid import TidAllocator, TidLayout
from tests.instance.tcap.wire import (
    CONTEXT,
    CONTEXT_OCTETS,
    EXTERNAL,
    OURS,
    THEIRS,
    aare,
    aarq,
    endless,
    octets,
    tlv,
)


@pytest.mark.parametrize("tid", ["07", "0007", "000007", "ff000007", "00", "00000000"])
def test_the_peers_tid_goes_back_octet_for_octet(itu, tid):
    itu.receive(itu.wire.begin(tid))
    assert itu.continue_(itu.now) == itu.wire.continue_(OURS, tid)
    assert itu.end() == itu.wire.end(tid)


def test_no_protocol_version_means_version_1(itu):
    assert itu.receive(itu.wire.begin(THEIRS, portion=aarq(version=""))).indication == BEGIN
    assert itu.end() == itu.wire.end(THEIRS, portion=aare())


def test_sending_the_version_is_a_setting_and_can_be_set_per_dialogue(itu):
    itu.configure(send_protocol_version=False)
    assert itu.begin(itu.now, Portion(CONTEXT)) == itu.wire.begin(OURS, portion=aarq(version=""))
    itu.configure().dialogue.send_version = False
    itu.receive(itu.wire.begin(THEIRS, portion=aarq()))
    assert itu.end() == itu.wire.end(THEIRS, portion=aare(version=""))


def test_indefinite_lengths_at_any_level(itu):
    levels = 9
    parameter = tlv(0x30, endless(0xA1, "04 02 00 00", endless(0xA2)))
    for choice in range(1 << levels):
        form = [endless if choice >> level & 1 else tlv for level in range(levels)]
        name = form[0](0xA1, tlv(0x06, CONTEXT_OCTETS))
        apdu = form[1](0x60, name, form[2](0xBE, EXTERNAL))
        portion = form[3](0x6B, form[4](0x28, "06 07 00118605010101", form[5](0xA0, apdu)))
        components = form[6](0x6C, form[7](0xA1, "020101 020107", parameter))
        outcome = itu.configure().receive(form[8](0x62, tlv(0x48, THEIRS), portion, components))
        assert (itu.context, outcome.components) == (CONTEXT, [Invoke(1, 7, parameter)])
        assert outcome.message.portion.user_information == (EXTERNAL,)


def test_an_indefinite_parameter_is_sent_back_untouched(rig, wire):
    parameter = endless(0x30, endless(0xA1, "04 81 01 00"))
    [invoke] = rig.receive(wire.begin(THEIRS, wire.invoke(1, 7, parameter))).components
    rig.result(1, 7, invoke.parameter)
    assert rig.end() == wire.end(THEIRS, wire.result(1, parameter))


@pytest.mark.parametrize("encoded", ["02 01 80", "02 02 ff80"])
def test_negative_invoke_id(itu, encoded):
    [invoke] = itu.receive(itu.wire.begin(THEIRS, tlv(0xA1, encoded, "02 01 07"))).components
    itu.result(invoke.invoke_id, 7, b"")
    assert (invoke.invoke_id, itu.end()) == (-128, itu.wire.end(THEIRS, "a2 03 0201 80"))


@pytest.mark.parametrize(
    ("result", "code"), [("a2 03 020101", None), ("a2 08 020101 3003020107", 7)]
)
def test_a_result_without_a_code_or_without_a_parameter(itu, result, code):
    itu.establish().send_invoke()
    assert itu.receive_components(result) == [Result(1, code)]


@pytest.mark.parametrize("components", ["", "6c 00"])
def test_begin_and_end_with_only_a_tid(itu, components):
    assert itu.receive(tlv(0x62, "48 01 07", components)).indication == BEGIN
    itu.continue_(itu.now)
    assert itu.receive(tlv(0x64, "49 04", OURS, components)).indication == END


@pytest.mark.parametrize(
    ("message", "complaint"),
    [
        ("", "must have 1 to 65535 octets at offset 0"),
        ("30 00", "tag 0x30 is not that of an ITU message at offset 0"),
        ("62 05 4801", "claims 5 octets where 2 are left at offset 0"),
        ("62 03 4901 07", "expected the originating transaction ID, found tag 0x49 at offset 2"),
        ("62 03 4801 07 00", "octets follow the element at offset 5"),
        ("62 07 4801 07 6b02 3000", "expected an EXTERNAL, found tag 0x30 at offset 7"),
        ("62 0a 4801 07 6c05 a103 020101", "error code, found nothing at offset 12"),
        ("e2 03 c701 07", "transaction IDs must have 4 octets at offset 2"),
    ],
)
def test_errors_say_what_is_wrong_and_where(message, complaint):
    with pytest.raises(DecodeError, match=complaint):
        describe(octets(message))


def test_after_a_restart_a_late_continue_joins_no_new_dialogue(itu):
    layout = TidLayout(6, 20, 6, instance_high=False)
    old_owner = TidAllocator(layout, 3, position=77)
    old_tid = layout.to_wire(old_owner.allocate(()))
    new_owner = TidAllocator(layout, 3, old_owner.position)
    open_now = {new_owner.allocate(()) for _ in range(1000)}

    late = itu.wire.continue_(THEIRS, old_tid)
    assert itu.engine.peek(late, 0, len(late), 4, False) not in open_now | {-1}
    assert itu.receive(late).reply == itu.wire.p_abort(THEIRS, AbortCause.UNRECOGNIZED_TID)


def test_ansi_unidirectional_with_no_tid_and_an_empty_parameter_set(ansi):
    outcome = ansi.receive(octets("e1 0f c700 e80b e909 cf0101 d1020955 f200"))
    assert outcome.indication == UNIDIRECTIONAL
    assert outcome.components == [Invoke(1, 0x0955, b"\xf2\x00")]
