"""Component sublayer, syntactically invalid components (Q.774 3.2.2.2, table 5)."""

import pytest

from tcap_instance.tcap.causes import Problem
from tcap_instance.tcap.components import Invoke, Reject
from tcap_instance.tcap.dialogue import ACTIVE
from tcap_instance.tcap.events import TcapEvent
from tests.instance.tcap.wire import PARAMETER, THEIRS, octets, tlv

ID = 1
UNRECOGNIZED = Problem.UNRECOGNIZED_COMPONENT
MISTYPED = Problem.MISTYPED_COMPONENT
BADLY_STRUCTURED = Problem.BADLY_STRUCTURED_COMPONENT

# The syntax errors of Q.774 table 5: the component, whether its invoke ID is valid, whether a
# Reject is sent, and whether our machine of that ID returns to Idle. The user is always advised.
TABLE_5 = [
    ("INVOKE",          True,  True,  False),
    ("INVOKE",          False, True,  False),
    ("RESULT",          True,  True,  True),
    ("RESULT",          False, True,  False),
    ("RESULT_NOT_LAST", True,  True,  True),
    ("RESULT_NOT_LAST", False, True,  False),
    ("ERROR",           True,  True,  True),
    ("ERROR",           False, True,  False),
    ("REJECT",          True,  False, False),
    ("REJECT",          False, False, False),
    ("UNKNOWN",         True,  True,  False),
    ("UNKNOWN",         False, True,  False),
]  # fmt: skip


@pytest.mark.parametrize(("kind", "valid_id", "rejects", "idles"), TABLE_5)
def test_table_5(rig, wire, kind, valid_id, rejects, idles):
    tag = getattr(wire, kind)
    head = wire.id(ID) if valid_id else tlv(wire.id(ID)[0], "01 00 01")
    invoke_id = ID if valid_id else None
    broken = [
        (tlv(tag, head, "04 00 04 00 04 00"), MISTYPED),
        (tlv(tag, head, "04 05 00"), BADLY_STRUCTURED if valid_id else MISTYPED),
        (octets(tag, 0x7F, head), BADLY_STRUCTURED),
        (octets(tag, 0x80, head), BADLY_STRUCTURED),
    ]
    for component, problem in broken:
        problem = UNRECOGNIZED if kind == "UNKNOWN" else problem
        assert rig.configure().establish().send_invoke() == ID

        [indication] = rig.receive_components(component)

        assert indication == Reject(invoke_id, problem)
        assert indication.operation == (7 if idles else None)
        assert (rig.state, len(rig.invocations)) == (ACTIVE, 0 if idles else 1)
        assert rig.sends(*([wire.reject(invoke_id, problem)] if rejects else []))
    event = TcapEvent.COMPONENT_REJECTED if rejects else TcapEvent.MALFORMED_REJECT
    assert rig.events == [event] * len(broken)


@pytest.mark.parametrize(
    ("component", "invoke_id", "problem"),
    [
        ("a1 00", None, MISTYPED),
        ("a1 03 020105", 5, MISTYPED),
        ("a1 05 0200 020107", None, MISTYPED),
        ("a1 07 02020080 020107", None, MISTYPED),
        ("a1 06 020105 040107", 5, MISTYPED),
        ("a1 05 020105 0200", 5, BADLY_STRUCTURED),
        ("a1 06 020105 060181", 5, BADLY_STRUCTURED),
        ("a1 0a 020105 80020100 020107", 5, MISTYPED),
        ("a1 0a 020105 020107 0480 0000", 5, BADLY_STRUCTURED),
        ("a2 05 020105 3000", 5, MISTYPED),
        ("a2 0a 020105 3003020107 0500", 5, MISTYPED),
        ("81 03 020105", 5, UNRECOGNIZED),
        ("bf21 03 020105", 5, UNRECOGNIZED),
        ("a1", None, BADLY_STRUCTURED),
    ],
)
def test_itu_syntax_errors(itu, component, invoke_id, problem):
    """Q.772 3.8.1, in a Begin"""
    outcome = itu.receive(itu.wire.begin(THEIRS, component))
    assert outcome.components == [Reject(invoke_id, problem)]
    assert itu.end() == itu.wire.end(THEIRS, itu.wire.reject(invoke_id, problem))


def test_components_after_a_malformed_one_are_discarded(rig, wire):
    """Q.774 3.2.2.2"""
    sound = wire.invoke(1, 7, PARAMETER)
    indications = rig.establish().receive_components(sound, tlv(wire.UNKNOWN), wire.invoke(2))
    assert indications == [Invoke(1, 7, PARAMETER), Reject(None, UNRECOGNIZED)]


def test_the_peers_reject_of_our_invokes_syntax_idles_its_machine(rig, wire):
    """Table 5, remote end of the first row"""
    invoke_id = rig.establish().send_invoke()
    [reject] = rig.receive_components(wire.reject(invoke_id, MISTYPED))
    assert (reject.operation, rig.invocations) == (7, [])


def test_a_reject_without_an_id_idles_no_machine(rig, wire):
    """Table 5, remote end of the second row"""
    rig.establish().send_invoke()
    assert len(rig.receive_components(wire.reject(None, MISTYPED))) == len(rig.invocations) == 1


@pytest.mark.parametrize("problem", [MISTYPED, Problem.MISTYPED_RESULT])
def test_a_reject_that_may_be_of_our_answer_idles_no_machine(rig, wire, problem):
    """Q.774 figure A.6, sheet 2, note 2; table 5, remote end of the rows for outcomes"""
    rig.establish().result(ID, 7, b"")
    assert rig.send_invoke() == ID
    [reject] = rig.receive_components(wire.reject(ID, problem))
    assert (reject.operation, len(rig.invocations)) == (None, 1)
