from contextlib import nullcontext
from functools import partial

import pytest

from examples.common import cap
from examples.common.coding import pack_digits, unpack_digits
from examples.prepaid import app as service
from examples.prepaid.ledger import Ledger
from tcap_cluster import Address, Invoke, Problem
from tcap_cluster.testing import Harness
from tcap_instance.tcap.itu import ITU
from tcap_instance.tcap.model import CONTINUE, Message
from tests.examples.captured import dissect, openings

IMSI = "001010000000101"
HANG_UP = cap.EventReportArg.of(event=cap.Event.DISCONNECT)


@pytest.fixture
def ledger(tmp_path, monkeypatch):
    ledger = Ledger(tmp_path / "ledger.sqlite")
    ledger.open_account(IMSI, 150)
    monkeypatch.setattr(service, "ledger", ledger)
    return ledger


@pytest.fixture
def harness(ledger):
    with Harness(service.app, ssn=146) as harness:
        yield harness


def dial(harness, imsi=IMSI, event=cap.Event.COLLECTED_INFO):
    switch = harness.dialogue(context=cap.PHASE_2)
    switch.invoke(
        cap.INITIAL_DP, cap.InitialDpArg.of(service_key=1, event=event, imsi=pack_digits(imsi))
    )
    return switch


def report(switch, seconds, active=True, end=False):
    usage = cap.ApplyChargingReportArg.of(seconds, call_active=active)
    switch.invoke(cap.APPLY_CHARGING_REPORT, usage, end=end)


def orders(switch):
    """The seconds of each grant, and then the cause of any release."""
    return [
        cap.APPLY_CHARGING.decode_argument(each.parameter).seconds()
        if each.code == cap.APPLY_CHARGING.code
        else bytes(cap.RELEASE_CALL.decode_argument(each.parameter))
        for message in switch.received
        for each in message.components
        if isinstance(each, Invoke) and each.code in (22, 35)
    ]


@pytest.mark.parametrize("crashes", [False, True])
def test_a_call_is_charged_once(harness, ledger, crashes):
    """A crash comes after the ledger is written, so that every handler runs twice."""
    perhaps_crash = harness.crash_before_commit if crashes else nullcontext
    with perhaps_crash():
        switch = dial(harness)
    with perhaps_crash():
        report(switch, 60)
    assert ledger.balance_s(IMSI) == 30  # 60 used, and 60 reserved
    with perhaps_crash():
        report(switch, 85, active=False)
    with perhaps_crash():
        switch.invoke(cap.EVENT_REPORT, HANG_UP)
    assert orders(switch) == [60, 60, cap.NORMAL_CLEARING]
    assert (ledger.balance_s(IMSI), harness.open_dialogues) == (65, 0)


def test_a_call_is_released_when_the_credit_is_gone(harness, ledger):
    switch = dial(harness)
    for seconds in (60, 120, 150):
        report(switch, seconds)
    assert orders(switch) == [60, 60, 30, cap.NORMAL_CLEARING]
    assert (ledger.balance_s(IMSI), harness.open_dialogues) == (0, 0)


def test_calls_at_once_cannot_overspend(harness):
    calls = [dial(harness) for _ in range(4)]
    assert [orders(each) for each in calls] == [[60], [60], [30], [cap.CALL_REJECTED]]


def test_a_stranger_is_rejected_and_an_incoming_call_is_free(harness, ledger):
    assert orders(dial(harness, imsi="001019999")) == [cap.CALL_REJECTED]
    [answer] = dial(harness, event=12).received
    assert (answer.kind, [each.code for each in answer.components]) == ("end", [31])
    assert ledger.balance_s(IMSI) == 150


@pytest.mark.parametrize(
    ("ending", "balance_s"),
    [
        (lambda harness, switch: report(switch, 70, active=False, end=True), 80),
        (lambda harness, switch: switch.abort(), 90),
        (lambda harness, switch: harness.advance(301_000), 90),
        (lambda harness, switch: switch.error(switch.received[-1].components[0], 11), 90),
    ],
    ids=["end", "abort", "silence", "error"],
)
def test_what_is_reserved_comes_back_after(harness, ledger, ending, balance_s):
    switch = dial(harness)
    report(switch, 60)
    ending(harness, switch)
    assert (ledger.balance_s(IMSI), harness.open_dialogues) == (balance_s, 0)


def test_a_mistyped_report_is_rejected(harness):
    answer = dial(harness).invoke(cap.APPLY_CHARGING_REPORT, b"\x04\x01\x00")
    assert answer.components[0].problem is Problem.MISTYPED_ARGUMENT


def test_real_calls_get_answers_that_tshark_reads_as_cap(harness, ledger, corpus, tmp_path):
    begins = openings(corpus, 0)
    calls = [cap.INITIAL_DP.decode_argument(ITU.decode(b).components[0].parameter) for b in begins]
    for imsi in {unpack_digits(bytes(call["imsi"])) for call in calls}:
        ledger.open_account(imsi, 600)
    hang_up = Invoke(9, cap.EVENT_REPORT.code, cap.EVENT_REPORT.encode_argument(HANG_UP))
    deliver = partial(harness.deliver, calling=Address(ssn=146, point_code=1))
    for begin in begins:
        answer = ITU.decode(deliver(begin)[0].data)
        deliver(ITU.encode(Message(CONTINUE, answer.dtid, answer.otid, None, [hang_up])))
    fields = ("local", "eventTypeBCSM", "maxCallPeriodDuration", "cause_indicator")
    rows = dissect(harness, tmp_path, *(f"camel.{field}" for field in fields))
    assert len(begins) == 6
    assert rows == [("23,35,31", "4,5,6,9,9,10", "600", ""), ("22", "", "", "16")] * 6
