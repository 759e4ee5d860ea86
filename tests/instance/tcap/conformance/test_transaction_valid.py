"""Transaction sublayer, valid behaviour (Q.774 3.3.3), in ITU and ANSI."""

import pytest

from tcap_instance.tcap.causes import AbortCause
from tcap_instance.tcap.components import Invoke
from tcap_instance.tcap.dialogue import ACTIVE, CLOSED, INIT_RECEIVED, INIT_SENT
from tcap_instance.tcap.events import TcapEvent
from tcap_instance.tcap.model import ABORT, BEGIN, CONTINUE, END, NOTHING, UNIDIRECTIONAL
from tests.instance.tcap.rig import OUR_ADDRESS, THEIR_ADDRESS, THEIR_POINT_CODE
from tests.instance.tcap.wire import OURS, PARAMETER, THEIRS, UNASSIGNED


def test_sends_a_unidirectional(rig, wire):
    """Q.774 3.3.3.1.1"""
    invoke_id = rig.invoke(7, PARAMETER, rig.now, operation_class=4)
    assert rig.unidirectional() == wire.unidirectional(wire.invoke(invoke_id, 7, PARAMETER))
    assert (rig.state, rig.deadline_ms()) == (CLOSED, 0)


def test_receives_a_unidirectional(rig, wire):
    """Q.774 3.3.3.1.2"""
    outcome = rig.receive(wire.unidirectional(wire.invoke(3, 7, PARAMETER)))
    assert (outcome.indication, outcome.reply, rig.state) == (UNIDIRECTIONAL, b"", CLOSED)
    assert outcome.components == [Invoke(3, 7, PARAMETER)]


def test_initiator_goes_through_a_whole_transaction(rig, wire):
    """Q.774 3.3.3.2.1.1, 3.3.3.2.2, 3.3.3.2.3"""
    assert rig.begin(rig.now) == wire.begin(OURS)
    assert rig.state == INIT_SENT
    assert rig.receive(wire.continue_(THEIRS, OURS)).indication == CONTINUE
    assert rig.state == ACTIVE
    assert rig.continue_(rig.now) == wire.continue_(OURS, THEIRS)
    assert rig.end() == wire.end(THEIRS)
    assert rig.state == CLOSED


def test_responder_goes_through_a_whole_transaction(rig, wire):
    """Q.774 3.3.3.2.1.2, 3.3.3.2.2, 3.3.3.2.3"""
    assert rig.receive(wire.begin(THEIRS)).indication == BEGIN
    assert rig.state == INIT_RECEIVED
    assert (rig.local_address, rig.remote_address) == (OUR_ADDRESS, THEIR_ADDRESS)
    assert rig.remote_point_code == THEIR_POINT_CODE
    assert rig.continue_(rig.now) == wire.continue_(OURS, THEIRS)
    assert rig.receive(wire.continue_(THEIRS, OURS)).indication == CONTINUE
    assert rig.state == ACTIVE
    outcome = rig.receive(wire.end(OURS))
    assert (outcome.indication, outcome.reply, rig.state) == (END, b"", CLOSED)


def test_ends_in_answer_to_a_begin(rig, wire):
    """Q.774 3.3.3.2.3"""
    rig.receive(wire.begin(THEIRS, wire.invoke(1)))
    rig.result(1, 7, PARAMETER)
    assert rig.end() == wire.end(THEIRS, wire.result(1, PARAMETER))


def test_begin_is_answered_by_an_end(rig, wire):
    """Q.774 3.2.1.2, dialogue end: its components are delivered before the dialogue is gone."""
    invoke_id = rig.invoke(7, b"", rig.now)
    rig.begin(rig.now)
    outcome = rig.receive(wire.end(OURS, wire.result(invoke_id, PARAMETER)))
    [result] = outcome.components
    assert (outcome.indication, result.parameter, result.operation) == (END, PARAMETER, 7)


def enter(rig, state):
    if state == INIT_SENT:
        rig.begin(rig.now)
    elif state == INIT_RECEIVED:
        rig.receive(rig.wire.begin(THEIRS))
    else:
        rig.establish()


@pytest.mark.parametrize("state", [INIT_SENT, INIT_RECEIVED, ACTIVE])
def test_prearranged_end_sends_nothing(rig, state):
    """Q.774 3.3.3.2.3"""
    enter(rig, state)
    rig.invoke(7, b"", rig.now)
    assert (rig.end(prearranged=True), rig.state, rig.has_pending()) == (b"", CLOSED, False)


@pytest.mark.parametrize("state", [INIT_RECEIVED, ACTIVE])
def test_user_abort_discards_pending_components(rig, wire, state):
    """Q.774 3.3.3.2.4, 3.2.1.2"""
    enter(rig, state)
    rig.invoke(7, b"", rig.now)
    assert (rig.abort(), rig.state) == (wire.abort(THEIRS), CLOSED)


@pytest.mark.parametrize("state", [INIT_RECEIVED, ACTIVE])
def test_silent_abort_sends_nothing(rig, state):
    """Dialogic 5.9, abort type"""
    enter(rig, state)
    assert (rig.abort(silent=True), rig.state) == (b"", CLOSED)


@pytest.mark.parametrize("request_name", ["abort", "end"])
def test_ending_before_the_peer_has_answered_is_local(rig, wire, request_name):
    """Q.774 3.2.2.1: what comes later is handled by table 7."""
    rig.begin(rig.now)
    assert getattr(rig, request_name)() == b""
    late = rig.receive(wire.continue_(THEIRS, OURS))
    assert late.reply == wire.p_abort(THEIRS, AbortCause.UNRECOGNIZED_TID)


@pytest.mark.parametrize("state", [INIT_SENT, ACTIVE])
def test_receives_a_user_abort(rig, wire, state):
    """Q.774 3.3.4"""
    enter(rig, state)
    outcome = rig.receive(wire.abort(OURS))
    assert (outcome.indication, outcome.reply, rig.state) == (ABORT, b"", CLOSED)
    assert outcome.aborted.by_user and not outcome.aborted.local


@pytest.mark.parametrize("state", [INIT_SENT, ACTIVE])
def test_receives_every_provider_abort(rig, wire, state):
    """Q.774 3.3.4; Q.773 3.1, P-AbortCause"""
    for cause in wire.causes:
        enter(rig.configure(), state)
        outcome = rig.receive(wire.p_abort(OURS, cause))
        assert (outcome.aborted.cause, outcome.aborted.by_user) == (cause, False)
        assert (outcome.reply, rig.state) == (b"", CLOSED)
    assert rig.events == [TcapEvent.PROVIDER_ABORT] * len(wire.causes)


def test_an_undefined_abort_cause_still_aborts(rig, wire):
    """Q.774 3.3.4"""
    abort = wire.p_abort(OURS, AbortCause.UNRECOGNIZED_TID)[:-1] + b"\x63"
    assert rig.establish().receive(abort).aborted.cause is AbortCause.UNKNOWN


def test_later_originating_tids_are_not_examined(rig, wire):
    """Q.774 3.3.3.2.2"""
    assert rig.establish().receive(wire.continue_(UNASSIGNED, OURS)).indication == CONTINUE
    assert rig.end() == wire.end(THEIRS)


def test_originating_tids_are_examined_on_request(rig, wire):
    """Beyond Q.774 3.3.3.2.2: the stranger is refused, and the dialogue goes on."""
    rig.configure(check_originating_tid=True).establish()
    outcome = rig.receive(wire.continue_(UNASSIGNED, OURS, wire.invoke(1)))
    assert (outcome.indication, outcome.components) == (NOTHING, [])
    assert outcome.reply == wire.p_abort(UNASSIGNED, AbortCause.UNRECOGNIZED_TID)
    assert rig.receive(wire.continue_(THEIRS, OURS)).indication == CONTINUE


@pytest.mark.parametrize(
    ("options", "address", "point_code"),
    [
        ({}, b"\x12\x06\x09moved", 5),
        ({"keep_sent_address": True}, THEIR_ADDRESS, -1),
        ({"keep_translation_type": True}, b"\x12\x06\x00moved", 5),
    ],
)
def test_only_the_first_continue_changes_the_address(rig, wire, options, address, point_code):
    """Q.774 3.2.1.2, dialogue confirmation; Dialogic 7.1, flag 11 and extended flag 1"""
    rig.configure(**options).begin(rig.now)
    rig.receive(wire.continue_(THEIRS, OURS), b"\x12\x06\x09moved", 5)
    rig.receive(wire.continue_(THEIRS, OURS), b"\x12\x06\x07again", 6)
    assert (rig.remote_address, rig.remote_point_code) == (address, point_code)
    assert rig.local_address == OUR_ADDRESS
