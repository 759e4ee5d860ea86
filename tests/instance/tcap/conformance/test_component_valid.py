"""Component sublayer, valid behaviour (Q.774 3.2.1.1), in ITU and ANSI."""

import pytest

from tcap_instance.tcap.causes import Problem, RejectSource
from tcap_instance.tcap.components import Cancel, Invoke, Reject, Result, ReturnError
from tests.instance.tcap.wire import OURS, PARAMETER, THEIRS, tlv


def test_components_leave_in_the_order_of_their_requests(rig, wire):
    """Q.774 3.2.1.2, table 1"""
    rig.establish().result(4, 7, PARAMETER, last=False)
    rig.error(5, 9, PARAMETER)
    invoke_id = rig.invoke(8, PARAMETER, rig.now, linked_id=4)
    rig.reject(6, Problem.UNRECOGNIZED_OPERATION, rig.now)
    rig.result(4, 7, b"")
    assert rig.sends(
        wire.result(4, PARAMETER, last=False),
        wire.error(5, 9, PARAMETER),
        wire.invoke(invoke_id, 8, PARAMETER, linked_id=4),
        wire.reject(6, Problem.UNRECOGNIZED_OPERATION),
        wire.result(4),
    )
    assert rig.sends()


def test_outcomes_are_matched_to_their_operations(rig, wire):
    """Q.774 3.2.1.1.2, figure 6: in any order, and a result in segments"""
    first = rig.establish().send_invoke()
    second = rig.invoke(8, b"", rig.now)
    rig.continue_(rig.now)
    error, segment, last = rig.receive_components(
        wire.error(second, 9, PARAMETER),
        wire.result(first, PARAMETER, last=False),
        wire.result(first, PARAMETER),
    )
    assert (error, error.operation) == (ReturnError(second, 9, PARAMETER), 8)
    assert [(each.last, each.operation) for each in (segment, last)] == [(False, 7), (True, 7)]


def test_each_end_has_its_own_invoke_ids(rig, wire):
    """Q.774 3.2.1.1.2"""
    invoke_id = rig.establish().send_invoke()
    invoke, result = rig.receive_components(
        wire.invoke(invoke_id, 8, PARAMETER), wire.result(invoke_id)
    )
    assert (invoke, type(result)) == (Invoke(invoke_id, 8, PARAMETER), Result)


def test_an_invoke_id_rests_before_it_is_used_again(rig):
    """Q.774 3.2.1.1.2"""
    held = rig.establish().send_invoke()
    issued = []
    for _ in range(256):
        issued.append(rig.invoke(7, b"", rig.now))
        rig.cancel(issued[-1])
    lowest = -128 if rig.wire.name == "itu" else 0
    assert sorted([held, *issued[:255]]) == list(range(lowest, lowest + 256))
    assert issued[255] == issued[0]


def test_timers_start_on_sending_and_are_set_per_operation(rig):
    """Q.774 3.2.1.1.3, cancel"""
    slow = rig.establish().invoke(7, b"", rig.now, timeout_ms=60_000)
    usual = rig.invoke(8, b"", rig.now)
    assert rig.wait(10_000).components == []
    rig.continue_(rig.now)
    assert rig.wait(4_999).components == []
    assert rig.wait(1).components == [Cancel(usual, 8, 1)]
    assert rig.deadline_ms() == rig.now + 55_000
    rig.wait(50_000)
    assert isinstance(rig.receive_components(rig.wire.result(slow))[0], Result)


def test_timer_reset(rig):
    """Q.771 (1997), TC-TIMER-RESET"""
    invoke_id = rig.establish().send_invoke(timeout_ms=100)
    rig.wait(90)
    rig.reset_timer(invoke_id, rig.now)
    assert rig.wait(99).components == []
    assert rig.wait(1).components == [Cancel(invoke_id, 7, 1)]
    assert rig.wait(100).components == []


def test_an_invoke_cancelled_before_it_leaves_is_not_sent(rig, wire):
    """Q.771, TC-U-CANCEL"""
    rig.establish().result(1, 7, b"")
    dropped, kept = rig.invoke(7, b"", rig.now), rig.invoke(8, b"", rig.now)
    rig.cancel(dropped)
    assert rig.sends(wire.result(1), wire.invoke(kept, 8))


def test_every_problem_is_sent_with_its_code(rig, wire):
    """Q.773 3.1, Reject"""
    rig.establish()
    for problem in wire.problems:
        invoke_id = rig.send_invoke()
        rig.reject(invoke_id, problem, rig.now)
        assert rig.sends(wire.reject(invoke_id, problem))


@pytest.mark.parametrize(
    ("problem", "source"),
    [
        (Problem.UNRECOGNIZED_COMPONENT, RejectSource.REMOTE),
        (Problem.UNRECOGNIZED_OPERATION, RejectSource.USER),
        (Problem.UNRECOGNIZED_LINKED_ID, RejectSource.REMOTE),
        (Problem.RESULT_UNEXPECTED, RejectSource.REMOTE),
        (Problem.MISTYPED_RESULT, RejectSource.USER),
        (Problem.ERROR_UNRECOGNIZED_INVOKE_ID, RejectSource.REMOTE),
        (Problem.UNRECOGNIZED_ERROR, RejectSource.USER),
    ],
)
@pytest.mark.parametrize("invoke_id", [5, None])
def test_the_problem_tells_a_users_reject_from_a_stacks(rig, wire, problem, source, invoke_id):
    """Q.774 figure A.6, sheet 2, note 1"""
    indications = rig.establish().receive_components(wire.reject(invoke_id, problem))
    assert indications == [Reject(invoke_id, problem, source)]
    assert not rig.has_pending()


def test_a_users_answers_and_the_stacks_rejects_keep_the_order_of_the_message(rig, wire):
    """Q.774 3.2.1.2"""
    data = wire.begin(THEIRS, wire.invoke(1), wire.result(9), wire.invoke(2))
    message = rig.engine.read(data)
    rig.dialogue.receive(message, b"", b"", 1, rig.now)
    for component in message.components:
        if isinstance(rig.accept(component), Invoke):
            rig.result(component.invoke_id, 7, b"")
    reject = wire.reject(9, Problem.RESULT_UNRECOGNIZED_INVOKE_ID)
    assert rig.sends(wire.result(1), reject, wire.result(2))


def test_nothing_is_delivered_after_the_user_has_ended_the_dialogue(rig, wire):
    """Q.774 3.2.1.1.3, end situation"""
    message = rig.establish().engine.read(wire.continue_(THEIRS, OURS, wire.invoke(1)))
    rig.dialogue.receive(message, b"", b"", 1, rig.now)
    rig.abort()
    assert rig.accept(message.components[0]) is None


def test_global_codes(itu):
    """Q.773 3.1, OPERATION and ERROR"""
    invoke_id = itu.establish().invoke("1.2.840.5", b"", itu.now)
    itu.error(3, "2.999.1", b"")
    itu.result(4, "1.2.840.5", PARAMETER)
    operation, error = "06 04 2a 86 48 05", "06 03 88 37 01"
    assert itu.sends(
        tlv(0xA1, "02 01", invoke_id, operation),
        tlv(0xA3, "02 01 03", error),
        tlv(0xA2, "02 01 04", tlv(0x30, operation, PARAMETER)),
    )
    [received] = itu.receive_components(tlv(0xA3, "02 01", invoke_id, error))
    assert (received.code, received.operation) == ("2.999.1", "1.2.840.5")
