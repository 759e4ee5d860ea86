"""Defaults, limits and behaviour flags; and requests that are refused."""

import pytest
from msgspec.structs import replace

from tcap_instance.tcap.causes import AbortCause, Problem
from tcap_instance.tcap.components import Cancel, Invoke, Result, ReturnError
from tcap_instance.tcap.dialogue import CLOSED
from tcap_instance.tcap.errors import LimitError, RequestError
from tcap_instance.tcap.events import TcapEvent
from tcap_instance.tcap.model import NOTHING, Portion
from tcap_instance.tcap.record import pack
from tests.instance.tcap.wire import CONTEXT, EXTERNAL, OURS, THEIRS, tlv


def refused(rig, request, error, complaint):
    """Check that a request raises, and leaves the dialogue as it was."""
    before = pack(rig.dialogue)
    with pytest.raises(error, match=complaint):
        request()
    assert pack(rig.dialogue) == before


def test_default_class_and_timeout(rig):
    invoke_id = rig.configure(operation_class=2, invoke_timeout_ms=70).establish().send_invoke()
    assert rig.wait(70).components == [Cancel(invoke_id, 7, 2)]
    assert rig.events == []


def test_only_a_timeout_in_class_1_is_an_event(rig):
    rig.establish().send_invoke()
    rig.wait(5_000)
    assert rig.events == [TcapEvent.INVOKE_TIMEOUT]


@pytest.mark.parametrize(("options", "timeout_ms"), [({"invoke_timer": False}, 9), ({}, 0)])
def test_no_invoke_timer(rig, wire, options, timeout_ms):
    invoke_id = rig.configure(**options).establish().send_invoke(timeout_ms=timeout_ms)
    assert rig.wait(200_000).components == []
    assert isinstance(rig.receive_components(wire.result(invoke_id))[0], Result)


def test_class_4_frees_its_id_even_without_a_timer(rig):
    rig.configure(invoke_timer=False, max_invokes=1).establish().send_invoke(operation_class=4)
    rig.wait(1_000)
    assert rig.send_invoke() == 2


def test_an_invoke_as_a_result(rig, wire):
    invoke_id = rig.configure(invoke_as_result=True).establish().send_invoke()
    [invoke] = rig.receive_components(wire.invoke(9, linked_id=invoke_id))
    assert (type(invoke), rig.wait(5_000).components) == (Invoke, [])


def test_unsolicited_results(rig, wire):
    rig.configure(unsolicited_results=True).establish()
    indications = rig.receive_components(wire.result(9), wire.error(8))
    assert [(type(each), each.operation) for each in indications] == [
        (Result, None),
        (ReturnError, None),
    ]
    rig.reject(9, Problem.MISTYPED_RESULT, rig.now)
    assert rig.sends(wire.reject(9, Problem.MISTYPED_RESULT))


def test_what_a_unidirectional_may_carry(rig, wire):
    refused(rig, lambda: rig.unidirectional(), RequestError, "needs a component")
    for request in (lambda: rig.invoke(7, b"", rig.now), lambda: rig.result(1, 7, b"")):
        rig.configure()
        request()
        refused(rig, lambda: rig.unidirectional(), RequestError, "only invokes of class 4")
    rig.configure(any_unidirectional_component=True).result(1, 7, b"")
    assert rig.unidirectional() == wire.unidirectional(wire.result(1))


def test_limit_on_invocations(rig):
    first = rig.configure(max_invokes=2).establish().send_invoke()
    rig.invoke(7, b"", rig.now)
    refused(rig, lambda: rig.invoke(7, b"", rig.now), LimitError, "max_invokes")
    rig.cancel(first)
    assert (rig.send_invoke(), rig.events) == (3, [TcapEvent.INVOKE_LIMIT])


def test_limit_on_pending_components(rig, wire):
    rig.configure(max_pending_components=1).establish().result(1, 7, b"")
    refused(rig, lambda: rig.invoke(7, b"", rig.now), LimitError, "max_pending_components")
    assert len(rig.receive_components(wire.result(9))) == 1
    assert rig.sends(wire.result(1))
    assert {TcapEvent.PENDING_LIMIT, TcapEvent.REJECT_DROPPED} < set(rig.events)


def test_the_component_that_would_overfill_the_message_is_refused(rig, wire):
    parameter = tlv(4, bytes(50))
    full = wire.continue_(OURS, THEIRS, wire.result(1, parameter), wire.result(2, parameter))
    rig.configure(max_message_octets=len(full)).establish().result(1, 7, parameter)
    complaint = f"{len(full) + 1} octets is over the limit of {len(full)}"
    refused(rig, lambda: rig.result(2, 7, tlv(4, bytes(51))), LimitError, complaint)
    rig.result(2, 7, parameter)
    assert (rig.continue_(rig.now), rig.events) == (full, [TcapEvent.MESSAGE_TOO_LONG])


def test_user_information_that_would_overfill_the_message_is_refused(rig):
    portion = Portion(CONTEXT, (tlv(0x28, EXTERNAL * 8),))
    rig.configure(max_message_octets=100).invoke(7, b"", rig.now)
    refused(rig, lambda: rig.begin(rig.now, portion), LimitError, "over the limit of 100")
    rig.discard_pending()
    assert rig.establish().invocations == []
    refused(rig, lambda: rig.abort(portion=portion), LimitError, "over the limit of 100")


def test_limit_on_what_we_receive(rig, wire):
    invoke = wire.invoke(1, 7, tlv(4, bytes(99)))
    abort = wire.p_abort(THEIRS, AbortCause.RESOURCE_LIMITATION)
    outcome = rig.configure(max_message_octets=100).receive(wire.begin(THEIRS, invoke))
    assert (outcome.indication, outcome.reply) == (NOTHING, abort)
    rig.configure(max_message_octets=100).establish()
    assert (rig.receive(wire.continue_(THEIRS, OURS, invoke)).reply, rig.state) == (abort, CLOSED)


def test_a_dialogue_can_be_refused_for_lack_of_resources(rig, wire):
    cause = AbortCause.RESOURCE_LIMITATION
    abort = wire.p_abort(THEIRS, cause)
    assert rig.engine.refuse(rig.engine.read(wire.begin(THEIRS)), cause) == abort
    assert rig.establish().abort(cause) == abort


REFUSED = {
    "class 5 is not": lambda rig: rig.invoke(7, b"", rig.now, operation_class=5),
    "timeout of -2 ms": lambda rig: rig.invoke(7, b"", rig.now, timeout_ms=-2),
    "timeout of -1 ms": lambda rig: rig.set_idle_timeout(-1, rig.now),
    "invoke ID 256 is not in": lambda rig: rig.invoke(7, b"", rig.now, invoke_id=256),
    "invoke ID -129 is not in": lambda rig: rig.invoke(7, b"", rig.now, linked_id=-129),
    "'nine'": lambda rig: rig.error(1, "nine", b""),
    str(2**70): lambda rig: rig.invoke(2**70, b"", rig.now),
    "claims 5 octets": lambda rig: rig.result(1, 7, b"\x04\x05abc"),
    "octets follow": lambda rig: rig.result(1, 7, b"\x05\x00\x05\x00"),
    "no code for the problem": lambda rig: rig.reject(1, Problem.UNKNOWN, rig.now),
    "no code for the abort cause": lambda rig: rig.abort(AbortCause.IDLE_TIMEOUT),
    "only a user's abort": lambda rig: rig.abort(AbortCause.RESOURCE_LIMITATION, Portion()),
    "ID 9 is not in use": lambda rig: rig.cancel(9),
    "ID 9 is not waiting": lambda rig: rig.reset_timer(9, rig.now),
}


@pytest.mark.parametrize("complaint", REFUSED)
def test_an_invalid_request_names_its_fault(rig, complaint):
    rig.establish()
    refused(rig, lambda: REFUSED[complaint](rig), RequestError, complaint)
    assert len(rig.events) == 1


@pytest.mark.parametrize("keywords", [{"last": False}, {"national": True}])
def test_itu_refuses_what_belongs_to_ansi(itu, keywords):
    refused(itu, lambda: itu.invoke(7, b"", itu.now, **keywords), RequestError, "belong to ANSI")


def test_new_settings_apply_to_open_dialogues_but_the_variant_is_fixed(itu):
    engine = itu.establish().engine
    engine.reconfigure(replace(engine.options, invoke_timeout_ms=9, idle_timeout_ms=1))
    itu.send_invoke()
    assert (itu.deadline_ms(), itu.idle_timeout_ms) == (itu.now + 9, 300_000)
    with pytest.raises(ValueError, match="variant cannot change"):
        engine.reconfigure(replace(engine.options, variant="ansi"))
