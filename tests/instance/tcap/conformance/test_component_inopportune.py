"""Component sublayer, sound components at the wrong time, and stored rejects (Q.774 3.2.2.2).

The rows of table 5 that depend on the operation's class are in test_operation_classes.py.
"""

from tcap_instance.tcap.causes import Problem
from tcap_instance.tcap.components import Invoke, Reject
from tcap_instance.tcap.events import TcapEvent
from tests.instance.tcap.wire import OURS, PARAMETER, THEIRS, tlv

NO_SUCH_ID = Problem.RESULT_UNRECOGNIZED_INVOKE_ID


def test_invalid_linked_id(rig, wire):
    """Table 5, first row: the Reject names the invoke ID, not the linked one."""
    indications = rig.establish().receive_components(wire.invoke(3, linked_id=4))
    assert indications == [Reject(3, Problem.UNRECOGNIZED_LINKED_ID)]
    assert rig.end() == wire.end(THEIRS, wire.reject(3, Problem.UNRECOGNIZED_LINKED_ID))


def test_components_after_an_inopportune_one_are_delivered(rig, wire):
    """Q.774 3.2.2.2 discards them only after a malformed one."""
    indications = rig.establish().receive_components(wire.result(9), wire.invoke(1, 7, PARAMETER))
    assert indications == [Reject(9, NO_SUCH_ID), Invoke(1, 7, PARAMETER)]


def test_rejecting_a_segment_rejects_the_whole_result(rig, wire):
    """Q.774 3.2.2.2, after table 5"""
    invoke_id = rig.establish().send_invoke()
    rig.receive_components(wire.result(invoke_id, last=False))
    rig.reject(invoke_id, Problem.MISTYPED_RESULT, rig.now)
    assert rig.receive_components(wire.result(invoke_id)) == [Reject(invoke_id, NO_SUCH_ID)]


def test_a_reject_in_a_last_message_is_local(rig, wire):
    """Q.774 3.2.1.2, dialogue end; 3.3.3.1.2"""
    for message in (wire.end(OURS, wire.result(9)), wire.unidirectional(wire.result(9))):
        rig.configure()
        if message == wire.end(OURS, wire.result(9)):
            rig.establish()
        outcome = rig.receive(message)
        assert (outcome.components, outcome.reply) == ([Reject(9, NO_SUCH_ID)], b"")
        assert not rig.has_pending()


def test_an_abort_discards_the_stored_reject(rig, wire):
    """Q.774 3.2.2.2, case c"""
    rig.establish().receive_components(wire.result(9))
    assert rig.abort() == wire.abort(THEIRS)


def fill(rig, room_for_rejects, *stray_ids):
    """Store rejects, and queue a result that leaves room for only some of them."""
    wire = rig.wire
    parameter = tlv(0x04, bytes(60))
    fitting = [wire.reject(each, NO_SUCH_ID) for each in stray_ids[:room_for_rejects]]
    limit = len(wire.continue_(OURS, THEIRS, *fitting, wire.result(1, parameter)))
    rig.configure(max_message_octets=limit).establish()
    rig.receive_components(*(wire.result(each) for each in stray_ids))
    rig.result(1, 7, parameter)
    return wire.result(1, parameter)


def test_a_stored_reject_that_does_not_fit_moves_to_the_next_message(rig, wire):
    """Q.774 3.2.2.2, last paragraph"""
    result = fill(rig, 1, 8, 9, 10)
    assert rig.sends(wire.reject(8, NO_SUCH_ID), result)
    assert rig.has_pending()
    rig.error(2, 9, b"")
    assert rig.sends(wire.reject(9, NO_SUCH_ID), wire.reject(10, NO_SUCH_ID), wire.error(2))


def test_a_stored_reject_that_does_not_fit_an_end_is_reported(rig, wire):
    """Q.774 3.2.2.2, last paragraph: there is no next message."""
    result = fill(rig, 0, 9)
    assert rig.end() == wire.end(THEIRS, result)
    assert rig.events[-1] is TcapEvent.REJECT_DROPPED
