"""Every transition of the invocation state machines (Q.774 3.2.1.1.3, figures 1 to 4)."""

import pytest

from tcap_instance.tcap.causes import Problem
from tcap_instance.tcap.components import Cancel, Invoke, Reject, Result, ReturnError
from tcap_instance.tcap.errors import RequestError
from tcap_instance.tcap.operations import OPERATION_SENT, PENDING, WAIT_FOR_REJECT
from tests.instance.tcap.wire import OURS, tlv

IDLE = None
SENT, WAIT = OPERATION_SENT, WAIT_FOR_REJECT
TIMEOUT_MS, REJECT_TIMEOUT_MS = 5_000, 1_000
ID, LINKED = 1, 40

NO_RESULT_ID = Problem.RESULT_UNRECOGNIZED_INVOKE_ID
NO_ERROR_ID = Problem.ERROR_UNRECOGNIZED_INVOKE_ID


def receives(build):
    return lambda rig: rig.receive_components(build(rig.wire))


EVENTS = {
    "RR-L": receives(lambda wire: wire.result(ID)),
    "RR-NL": receives(lambda wire: wire.result(ID, last=False)),
    "RE": receives(lambda wire: wire.error(ID)),
    "RJ": receives(lambda wire: wire.reject(ID, Problem.UNRECOGNIZED_OPERATION)),
    "linked INV": receives(lambda wire: wire.invoke(LINKED, linked_id=ID)),
    "malformed RR": receives(lambda wire: tlv(wire.RESULT, wire.id(ID), "04 00 04 00")),
    "malformed RE": receives(lambda wire: tlv(wire.ERROR, wire.id(ID))),
    "timeout": lambda rig: rig.wait(TIMEOUT_MS).components,
    "reject timeout": lambda rig: rig.wait(REJECT_TIMEOUT_MS).components,
    "U-CANCEL": lambda rig: rig.cancel(ID) or [],
    "U-REJECT": lambda rig: rig.reject(ID, Problem.MISTYPED_RESULT, rig.now) or [],
    "End": lambda rig: rig.receive(rig.wire.end(OURS)).components,
    "Abort": lambda rig: rig.receive(rig.wire.abort(OURS)).components,
    "prearranged end": lambda rig: rig.end(prearranged=True) or [],
}

# Classes, state, event, next state, and the indication: a class of component, the problem of a
# local reject, or None.
TRANSITIONS = [
    ("13",   SENT,    "RR-L",            WAIT,    Result),
    ("13",   SENT,    "RR-NL",           SENT,    Result),
    ("24",   SENT,    "RR-L",            IDLE,    Problem.RESULT_UNEXPECTED),
    ("24",   SENT,    "RR-NL",           IDLE,    Problem.RESULT_UNEXPECTED),
    ("12",   SENT,    "RE",              WAIT,    ReturnError),
    ("34",   SENT,    "RE",              IDLE,    Problem.ERROR_RESPONSE_UNEXPECTED),
    ("1234", SENT,    "RJ",              IDLE,    Reject),
    ("1234", SENT,    "linked INV",      SENT,    Invoke),
    ("1234", SENT,    "malformed RR",    IDLE,    Problem.MISTYPED_COMPONENT),
    ("1234", SENT,    "malformed RE",    IDLE,    Problem.MISTYPED_COMPONENT),
    ("123",  SENT,    "timeout",         IDLE,    Cancel),
    ("4",    SENT,    "timeout",         IDLE,    None),
    ("1234", SENT,    "reject timeout",  SENT,    None),
    ("1234", SENT,    "U-CANCEL",        IDLE,    None),
    ("13",   SENT,    "U-REJECT",        IDLE,    None),
    ("1234", SENT,    "End",             IDLE,    None),
    ("1234", SENT,    "Abort",           IDLE,    None),
    ("1234", SENT,    "prearranged end", IDLE,    None),
    ("123",  WAIT,    "reject timeout",  IDLE,    None),
    ("123",  WAIT,    "U-REJECT",        IDLE,    None),
    ("123",  WAIT,    "U-CANCEL",        IDLE,    None),
    ("123",  WAIT,    "RR-L",            IDLE,    NO_RESULT_ID),
    ("123",  WAIT,    "RR-NL",           IDLE,    NO_RESULT_ID),
    ("123",  WAIT,    "RE",              IDLE,    NO_ERROR_ID),
    ("123",  WAIT,    "RJ",              IDLE,    Reject),
    ("123",  WAIT,    "linked INV",      WAIT,    Problem.UNRECOGNIZED_LINKED_ID),
    ("123",  WAIT,    "End",             IDLE,    None),
    ("123",  WAIT,    "Abort",           IDLE,    None),
    ("123",  WAIT,    "prearranged end", IDLE,    None),
    ("1234", IDLE,    "RR-L",            IDLE,    NO_RESULT_ID),
    ("1234", IDLE,    "RR-NL",           IDLE,    NO_RESULT_ID),
    ("1234", IDLE,    "RE",              IDLE,    NO_ERROR_ID),
    ("1234", IDLE,    "RJ",              IDLE,    Reject),
    ("1234", IDLE,    "linked INV",      IDLE,    Problem.UNRECOGNIZED_LINKED_ID),
    ("1234", PENDING, "RR-L",            PENDING, NO_RESULT_ID),
    ("1234", PENDING, "RJ",              PENDING, Reject),
    ("1234", PENDING, "linked INV",      PENDING, Problem.UNRECOGNIZED_LINKED_ID),
    ("1234", PENDING, "timeout",         PENDING, None),
    ("1234", PENDING, "U-CANCEL",        IDLE,    None),
    ("1234", PENDING, "End",             IDLE,    None),
]  # fmt: skip

STATE_NAMES = {IDLE: "idle", PENDING: "pending", SENT: "sent", WAIT: "wait"}


def enter(rig, operation_class, state):
    rig.configure().establish()
    assert rig.invoke(7, b"", rig.now, operation_class) == ID
    if state != PENDING:
        assert rig.sends(rig.wire.invoke(ID))
    if state == WAIT:
        EVENTS["RE" if operation_class == 2 else "RR-L"](rig)
    elif state is IDLE:
        rig.cancel(ID)


def state_of(rig):
    """The machine's state, once silent timers have had their say."""
    assert rig.expire(rig.now) == []
    if not rig.sending:
        return IDLE if rig.deadline_ms() == 0 and rig.expire(2 * rig.now) == [] else "timed"
    return rig.invocations[0].state if rig.invocations else IDLE


@pytest.mark.parametrize("row", TRANSITIONS, ids=lambda r: f"{r[0]}-{STATE_NAMES[r[1]]}-{r[2]}")
def test_transition(rig, wire, row):
    classes, state, event, next_state, indication = row
    for operation_class in map(int, classes):
        enter(rig, operation_class, state)

        indications = EVENTS[event](rig)

        assert state_of(rig) == next_state
        if isinstance(indication, Problem):
            rejected = LINKED if event == "linked INV" else ID
            assert indications == [Reject(rejected, indication)]
            unsent = [wire.invoke(ID)] if state == PENDING else []
            assert rig.sends(*unsent, wire.reject(rejected, indication))
        else:
            assert [type(each) for each in indications] == ([indication] if indication else [])
            if event == "U-REJECT":
                assert rig.sends(wire.reject(ID, Problem.MISTYPED_RESULT))
            elif state != PENDING:
                assert not rig.has_pending()


@pytest.mark.parametrize("operation_class", [1, 2, 3])
def test_an_outcome_can_be_rejected_only_until_the_reject_timer_runs_out(rig, operation_class):
    enter(rig, operation_class, WAIT)
    rig.wait(REJECT_TIMEOUT_MS)
    with pytest.raises(RequestError, match="no outcome left to reject"):
        EVENTS["U-REJECT"](rig)


def test_the_id_is_held_in_wait_for_reject(rig):
    enter(rig, 1, WAIT)
    with pytest.raises(RequestError, match="in use"):
        rig.invoke(7, b"", rig.now, invoke_id=ID)
    assert rig.invoke(7, b"", rig.now + REJECT_TIMEOUT_MS, invoke_id=ID) == ID


def test_silent_timers_wake_nobody(rig):
    enter(rig, 1, WAIT)
    rig.send_invoke(operation_class=4)
    assert rig.deadline_ms() == rig.idle_deadline_ms
