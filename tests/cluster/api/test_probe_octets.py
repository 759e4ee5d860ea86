"""The probe as an outside tester sees it: octets in, and the standards' octets out."""

import pytest

from tcap_cluster import AbortCause, Problem
from tcap_cluster.apps.probe import app
from tests.instance.tcap.wire import (
    ANSI_WIRE,
    ITU_WIRE,
    PARAMETER,
    THEIRS,
    aare,
    aarq,
    abrt,
    endless,
    octets,
    tlv,
)
from tests.tshark import dissect

ECHO, COUNT, FINISH, ASK, QUESTION = 1, 2, 3, 4, 100
EXAMPLE_CONTEXT = "88 37 01"  # 2.999.1


class Tester:
    __test__ = False

    def __init__(self, run, wire, sccp):
        self.wire = wire
        self.harness = run(app, settings=f'tcap.variant = "{wire.name}"\nsccp.variant = "{sccp}"')
        self.tid = b""

    def send(self, data):
        return [each.data for each in self.harness.deliver(data)]

    def begin(self, *components, portion=b""):
        """The answers to a Begin. The TID of the first is in either variant's first element."""
        answers = self.send(self.wire.begin(THEIRS, *components, portion=portion))
        self.tid = answers[0][4:8] if answers else b""
        return answers

    def continue_(self, *components):
        return self.send(self.wire.continue_(THEIRS, self.tid, *components))

    def continued(self, *components, portion=b""):
        return [self.wire.continue_(self.tid, THEIRS, *components, portion=portion)]

    def result(self, invoke_id, code, parameter):
        if self.wire is ANSI_WIRE:
            return self.wire.result(invoke_id, parameter)
        return tlv(0xA2, tlv(2, invoke_id), tlv(0x30, tlv(2, code), parameter))

    def ask(self, operation_class):
        argument = tlv(0x30, tlv(2, operation_class), "02 01 64")
        answers = self.begin(self.wire.invoke(5, ASK, argument))
        assert answers == self.continued(self.wire.invoke(1, QUESTION))


@pytest.fixture(params=[ITU_WIRE, ANSI_WIRE], ids=["itu", "ansi"])
def wire(request):
    return request.param


@pytest.fixture
def tester(run, wire):
    return Tester(run, wire, wire.name)


@pytest.mark.parametrize("sccp", ["itu", "ansi"])
def test_either_tcap_runs_over_either_sccp(run, wire, sccp):
    tester = Tester(run, wire, sccp)
    answers = tester.begin(wire.invoke(1, COUNT))
    assert answers == tester.continued(tester.result(1, COUNT, "02 01 01"))
    tester.harness.fail_over()
    assert tester.continue_(wire.invoke(2, FINISH)) == [
        wire.end(THEIRS, tester.result(2, FINISH, "02 01 02"))
    ]
    # Q.713 3.4.1 and T1.112.3 3.4.1: subsystem 6 at point code 1, then 8 at 2
    addresses = {"itu": "04 43 0100 06 04 43 0200 08", "ansi": "05 c3 06 010000 05 c3 08 020000"}
    assert [octets(addresses[sccp]) in msu for msu in tester.harness.sent] == [True, True]


@pytest.mark.parametrize("parameter", [PARAMETER, endless(0x30, endless(0xA0, "80 01 2a"))])
def test_echo(tester, wire, parameter):
    assert tester.begin(wire.invoke(0xFF, ECHO, parameter)) == [
        wire.end(THEIRS, tester.result(0xFF, ECHO, parameter))
    ]


@pytest.mark.parametrize("operation_class", [1, 2, 3, 4])
@pytest.mark.parametrize("outcome", ["result", "error", "reject", "silence"])
def test_ask_in_every_class_with_every_outcome(tester, wire, operation_class, outcome):
    """Q.774 tables 2 and 5"""
    tester.ask(operation_class)
    if outcome == "result":
        answers = tester.continue_(wire.result(1))
        unexpected = tester.continued(wire.reject(1, Problem.RESULT_UNEXPECTED))
        expected = [wire.end(THEIRS, wire.result(5))] if operation_class in (1, 3) else unexpected
    elif outcome == "error":
        answers = tester.continue_(wire.error(1))
        unexpected = tester.continued(wire.reject(1, Problem.ERROR_RESPONSE_UNEXPECTED))
        expected = [wire.end(THEIRS, wire.error(5, 2))] if operation_class in (1, 2) else unexpected
    elif outcome == "reject":
        answers = tester.continue_(wire.reject(1, Problem.MISTYPED_COMPONENT))
        expected = [wire.end(THEIRS, wire.error(5, 2))]
    else:
        tester.harness.advance(100)
        answers = [each.data for each in tester.harness.received[1:]]
        expected = [wire.end(THEIRS, wire.error(5, 1))]
    assert answers == expected


def test_rejects_leave_in_order_up_to_a_malformed_component(tester, wire):
    """Q.774 3.2.2.2"""
    answers = tester.begin(
        wire.invoke(1, 77),
        wire.error(2),
        wire.invoke(3, COUNT, linked_id=9),
        tlv(wire.INVOKE, wire.id(4)),
        wire.invoke(5, FINISH),
    )
    assert answers == tester.continued(
        wire.reject(1, Problem.UNRECOGNIZED_OPERATION),
        wire.reject(2, Problem.ERROR_UNRECOGNIZED_INVOKE_ID),
        wire.reject(3, Problem.UNRECOGNIZED_LINKED_ID),
        wire.reject(4, Problem.MISTYPED_COMPONENT),
    )


def test_abnormal_transaction_portions_reach_their_dialogue(tester, wire):
    """Q.774 table 7, the rows with an assigned TID; then the same TID, unassigned"""
    rows = [
        (wire.UNKNOWN_MESSAGE, THEIRS, "", AbortCause.UNRECOGNIZED_MESSAGE_TYPE),
        (
            wire.continue_(THEIRS, THEIRS)[0],
            THEIRS,
            "0500",
            AbortCause.INCORRECT_TRANSACTION_PORTION,
        ),
        (wire.end(THEIRS)[0], None, "0500", None),
    ]
    for tag, otid, stray, cause in rows:
        tester.begin()
        answers = tester.send(tlv(tag, wire.tids(otid, tester.tid), stray))
        assert answers == ([wire.p_abort(THEIRS, cause)] if cause else [])
        assert tester.continue_() == [wire.p_abort(THEIRS, AbortCause.UNRECOGNIZED_TID)]


def test_an_idle_dialogue_is_aborted(tester, wire):
    tester.begin()
    tester.harness.advance(300_000)
    aborts = [each.data for each in tester.harness.received[1:]]
    assert aborts == [wire.p_abort(THEIRS, AbortCause.RESOURCE_LIMITATION)]


def test_itu_dialogue_control(run):
    """Q.774 3.2.1.2, 3.2.2.1, 3.2.3"""
    wire, tester = ITU_WIRE, Tester(run, ITU_WIRE, "itu")
    assert tester.begin(wire.invoke(1, COUNT), portion=aarq(EXAMPLE_CONTEXT)) == [
        wire.abort(THEIRS, aare(EXAMPLE_CONTEXT, result=1, diagnostic=2))
    ]
    assert tester.begin(portion=aarq(version="80 02 06 40")) == [
        wire.abort(THEIRS, aare(result=1, source=0xA2, diagnostic=2))
    ]
    assert tester.begin(portion=aarq(version="")) == tester.continued(portion=aare())
    assert tester.send(wire.continue_(THEIRS, tester.tid, portion=aarq())) == [
        wire.abort(THEIRS, abrt(1))
    ]
    assert tester.harness.open_dialogues == 0


def test_an_ansi_invoke_without_an_id_is_served_and_not_answered(run):
    """T1.114.3, component IDs"""
    wire, tester = ANSI_WIRE, Tester(run, ANSI_WIRE, "ansi")
    answers = tester.begin(wire.invoke(None, COUNT), wire.invoke(1, COUNT))
    assert answers == tester.continued(wire.result(1, "02 01 02"))
    assert tester.continue_(wire.invoke(None, ASK, "30 06 02 01 01 02 01 64")) == tester.continued(
        wire.invoke(1, QUESTION)
    )
    assert tester.continue_(wire.result(1)) == [wire.end(THEIRS)]


def test_tshark_reads_the_ansi_answers(run):
    """It marks any parameter of an operation outside IS-41, so each Query ends with one inside."""
    wire, tester = ANSI_WIRE, Tester(run, ANSI_WIRE, "ansi")
    for code in (ECHO, COUNT, FINISH):
        answers = tester.begin(wire.invoke(1, code, PARAMETER), wire.invoke(2, 0x0901))
        _, packet = dissect(
            [wire.begin(THEIRS, wire.invoke(2, 0x0901)), *answers], "ansi_tcap.componentID"
        )
        assert packet["ansi_tcap.componentID"].startswith("01")
