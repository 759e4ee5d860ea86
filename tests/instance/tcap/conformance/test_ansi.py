"""What T1.114 has and Q.774 has not. The rest of the suite runs in both variants."""

import pytest

from tcap_instance.tcap.causes import AbortCause, Problem
from tcap_instance.tcap.components import Invoke, ReturnError
from tcap_instance.tcap.dialogue import CLOSED
from tcap_instance.tcap.errors import RequestError
from tcap_instance.tcap.model import ABORT, NOTHING, Portion
from tests.instance.tcap.wire import ANSI_WIRE, EXTERNAL, OURS, THEIRS, octets, tlv

wire = ANSI_WIRE
EMPTY_SET = octets("f2 00")
CONFIDENTIALITY = octets("80 01 05")


def test_withholds_permission_to_release(ansi):
    """T1.114.3, package types"""
    assert ansi.begin(ansi.now, permission=False) == wire.package(0xE3, OURS, None)
    ansi.receive(wire.continue_(THEIRS, OURS))
    assert ansi.continue_(ansi.now, permission=False) == wire.package(0xE6, OURS, THEIRS)


def test_reads_the_peers_word_on_releasing(ansi):
    """T1.114.3, package types"""
    assert not ansi.engine.read(wire.package(0xE3, THEIRS, None)).permission
    for tag, permission in ((0xE5, True), (0xE6, False)):
        assert ansi.engine.read(wire.package(tag, THEIRS, OURS)).permission is permission


def test_invoke_not_last_with_a_correlation_id_and_national_codes(ansi):
    """T1.114.3, component types, component IDs, operation and error codes"""
    ansi.establish().invoke(0x8301, b"", ansi.now, linked_id=200, last=False, national=True)
    ansi.error(201, 2, b"", national=True)
    assert ansi.sends("ed 0a cf02 01c8 d002 8301 f200", "eb 08 cf01 c9 d301 02 f200")
    assert ansi.receive_components("ed 0a cf02 ff01 d002 0401 f200", "eb 06 cf01 01 d301 03") == [
        Invoke(255, 0x0401, EMPTY_SET, linked_id=1, last=False, national=True),
        ReturnError(1, 3, national=True),
    ]


@pytest.mark.parametrize("ids", ["cf 00", ""])
def test_an_invoke_without_an_id_cannot_be_answered(ansi, ids):
    """T1.114.3, component IDs"""
    [invoke] = ansi.establish().receive_components(tlv(0xE9, ids, "d1 02 09 01"))
    assert invoke == Invoke(None, 0x0901)
    with pytest.raises(RequestError, match="invoke ID None"):
        ansi.result(invoke.invoke_id, invoke.code, b"")


def test_only_an_invoke_last_concludes_an_operation(ansi):
    """Dialogic 7.1, flag 3"""
    ansi.configure(invoke_as_result=True).establish().send_invoke()
    ansi.receive_components("ed 08 cf02 0501 d102 0901")
    assert ansi.deadline_ms() == ansi.now + 5_000
    ansi.receive_components("e9 08 cf02 0601 d102 0901")
    assert ansi.wait(5_000).components == []


@pytest.mark.parametrize(
    ("context", "security", "fields"),
    [(300, 7, ("db 02 012c", "80 01 07")), ("1.2.3", "1.2.4", ("dc 02 2a03", "81 02 2a04"))],
)
def test_the_whole_dialogue_portion_either_way(ansi, context, security, fields):
    """T1.114.3, dialogue portion"""
    portion = tlv(
        0xF9, "da 01 03", fields[0], tlv(0xFD, EXTERNAL), fields[1], tlv(0xA2, CONFIDENTIALITY)
    )
    request = Portion(context, (EXTERNAL,), security, CONFIDENTIALITY)
    assert ansi.begin(ansi.now, request) == wire.begin(OURS, portion=portion)

    received = ansi.configure().receive(wire.begin(THEIRS, portion=portion)).message.portion
    assert (received.context, received.user_information) == (context, (EXTERNAL,))
    assert (received.security, received.confidentiality) == (security, CONFIDENTIALITY)
    accepted = tlv(0xF9, "da 01 03", fields[0])
    assert ansi.continue_(ansi.now) == wire.continue_(OURS, THEIRS, portion=accepted)
    assert ansi.end(Portion(security=security)) == wire.end(THEIRS, portion=tlv(0xF9, fields[1]))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ("de 01 00", AbortCause.UNRECOGNIZED_DIALOGUE_PORTION_ID),
        ("db 05 00", AbortCause.BADLY_STRUCTURED_DIALOGUE_PORTION),
        ("da 02 0101", AbortCause.BADLY_STRUCTURED_DIALOGUE_PORTION),
        ("da 01 80", AbortCause.INCONSISTENT_DIALOGUE_PORTION),
    ],
)
def test_a_bad_dialogue_portion_aborts(ansi, fields, cause):
    """T1.114.3, P-Abort causes"""
    portion, abort = tlv(0xF9, fields), wire.p_abort(THEIRS, cause)
    outcome = ansi.receive(wire.begin(THEIRS, wire.invoke(1), portion=portion))
    assert (outcome.indication, outcome.reply, outcome.components) == (NOTHING, abort, [])
    outcome = ansi.configure().establish().receive(wire.continue_(THEIRS, OURS, portion=portion))
    assert (outcome.indication, outcome.reply, ansi.state) == (ABORT, abort, CLOSED)


def test_user_abort_information_either_way(ansi):
    """T1.114.3, user abort information: constructed, or primitive from older peers"""
    sent = ansi.establish().abort(portion=Portion(user_information=(EXTERNAL,)))
    assert sent == wire.abort(THEIRS, tlv(0xF8, EXTERNAL))
    for tag in (0xF8, 0xD8):
        abort = ansi.configure().establish().receive(wire.abort(OURS, tlv(tag, EXTERNAL))).aborted
        assert (abort.cause, abort.user_information) == (AbortCause.USER, (EXTERNAL,))


def test_a_refusal_is_a_user_abort_that_names_the_context(ansi):
    portion = tlv(0xF9, "db 01 05")
    ansi.receive(wire.begin(THEIRS, portion=portion))
    assert ansi.abort(AbortCause.CONTEXT_NOT_SUPPORTED) == wire.abort(THEIRS, portion)
    ansi.configure().begin(ansi.now, Portion(6))
    assert ansi.receive(wire.abort(OURS, portion)).aborted.context == 5


def test_a_1988_peer_reports_a_transaction_problem_in_a_reject(ansi):
    """T1.114.3, problem type 5"""
    outcome = ansi.establish().receive(wire.end(OURS, "ec 08 cf00 d502 0504 f200"))
    [reject] = outcome.components
    assert (reject.problem, reject.problem_code) == (Problem.TRANSACTION_PORTION, 0x0504)
