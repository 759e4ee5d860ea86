"""Transaction sublayer, sound messages and requests at the wrong time (Q.774 3.3.4)."""

import pytest

from tcap_instance.tcap.causes import AbortCause
from tcap_instance.tcap.dialogue import ACTIVE, CLOSED, INIT_RECEIVED
from tcap_instance.tcap.errors import RequestError
from tcap_instance.tcap.events import TcapEvent
from tcap_instance.tcap.model import ABORT, IDLE_WARNING, NOTHING
from tcap_instance.tcap.record import pack
from tests.instance.tcap.wire import OURS, THEIRS, UNASSIGNED


def test_continue_for_an_unassigned_tid_is_aborted(rig, wire):
    """Table 7, Continue: derivable, unassigned"""
    outcome = rig.establish().receive(wire.continue_(THEIRS, UNASSIGNED))
    assert outcome.reply == wire.p_abort(THEIRS, AbortCause.UNRECOGNIZED_TID)
    assert (rig.state, rig.events) == (ACTIVE, [TcapEvent.UNRECOGNIZED_TID])


@pytest.mark.parametrize("kind", ["end", "abort"])
def test_end_or_abort_for_an_unassigned_tid_is_discarded(rig, wire, kind):
    """Table 7, End and Abort: unassigned"""
    outcome = rig.establish().receive(getattr(wire, kind)(UNASSIGNED))
    assert (outcome.indication, outcome.reply, rig.state) == (NOTHING, b"", ACTIVE)


def test_a_tid_that_the_peer_has_not_been_told_is_unassigned(rig, wire):
    """Q.774 3.3.3.2.6: Initiation Received takes no message."""
    rig.receive(wire.begin(THEIRS))
    stale = rig.receive(wire.continue_(UNASSIGNED, OURS, wire.invoke(1)))
    assert stale.reply == wire.p_abort(UNASSIGNED, AbortCause.UNRECOGNIZED_TID)
    assert (stale.components, rig.receive(wire.end(OURS)).indication) == ([], NOTHING)
    assert rig.state == INIT_RECEIVED


ENTER = {
    "idle": lambda rig: None,
    "initiation sent": lambda rig: rig.begin(rig.now),
    "initiation received": lambda rig: rig.receive(rig.wire.begin(THEIRS)),
    "active": lambda rig: rig.establish(),
    "closed": lambda rig: rig.establish().end(),
}
REQUESTS = {
    "unidirectional": (lambda rig: rig.unidirectional(), ["idle"]),
    "begin": (lambda rig: rig.begin(rig.now), ["idle"]),
    "continue": (lambda rig: rig.continue_(rig.now), ["initiation received", "active"]),
    "end": (lambda rig: rig.end(), list(ENTER)[:-1]),
    "abort": (lambda rig: rig.abort(), list(ENTER)[:-1]),
    "invoke": (lambda rig: rig.invoke(7, b"", rig.now), list(ENTER)[:-1]),
}


@pytest.mark.parametrize(
    ("name", "state"),
    [(name, state) for name, row in REQUESTS.items() for state in ENTER if state not in row[1]],
)
def test_request_in_the_wrong_state_changes_nothing(rig, name, state):
    """Q.774 3.3.3.2.1.1, 3.3.3.2.6"""
    ENTER[state](rig)
    before = pack(rig.dialogue)
    with pytest.raises(RequestError, match=f"the state is {state}|the dialogue is over"):
        REQUESTS[name][0](rig)
    assert (pack(rig.dialogue), len(rig.events)) == (before, 1)


@pytest.mark.parametrize("state", ["initiation sent", "initiation received", "active"])
def test_no_reaction_aborts_and_tells_a_peer_that_has_answered(rig, wire, state):
    """Q.774 3.3.4, case 1"""
    ENTER[state](rig)
    assert rig.wait(299_999).indication == NOTHING
    outcome = rig.wait(1)
    told = wire.p_abort(THEIRS, AbortCause.RESOURCE_LIMITATION)
    assert outcome.reply == (b"" if state == "initiation sent" else told)
    assert (outcome.indication, outcome.aborted.cause) == (ABORT, AbortCause.IDLE_TIMEOUT)
    assert (rig.state, rig.events) == (CLOSED, [TcapEvent.IDLE_TIMEOUT])


def test_messages_either_way_restart_the_idle_timer(rig):
    """Dialogic 5.9, idle timeout"""
    rig.configure(idle_timeout_ms=100).establish().wait(60)
    rig.receive_components()
    assert rig.deadline_ms() == rig.now + 100
    rig.wait(60)
    rig.continue_(rig.now)
    assert rig.deadline_ms() == rig.now + 100


def test_idle_timer_may_only_warn(rig):
    """Dialogic 7.1, flag 9"""
    rig.configure(idle_timeout_ms=100, abort_on_idle=False).establish()
    outcomes = [rig.wait(50) for _ in range(4)]
    assert [each.indication for each in outcomes] == [NOTHING, IDLE_WARNING] * 2
    assert (rig.state, outcomes[1].reply) == (ACTIVE, b"")


def test_a_dialogue_has_its_own_idle_timeout_or_none(rig):
    """Dialogic 5.9, idle timeout"""
    rig.establish().set_idle_timeout(40, rig.now)
    rig.wait(30)
    rig.receive_components()
    assert rig.deadline_ms() == rig.now + 40
    rig.set_idle_timeout(0, rig.now)
    assert (rig.deadline_ms(), rig.expire_idle(rig.now + 10**9)) == (0, NOTHING)
