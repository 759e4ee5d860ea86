"""Transaction sublayer, syntactically invalid messages (Q.774 3.3.4, table 7)."""

import pytest

from tcap_instance.tcap.causes import AbortCause
from tcap_instance.tcap.dialogue import ACTIVE, CLOSED
from tcap_instance.tcap.events import TcapEvent
from tcap_instance.tcap.model import ABORT, NOTHING
from tests.instance.tcap.wire import OURS, THEIRS, UNASSIGNED, octets, tlv

NOT_DERIVABLE = bytes(5)

# Q.774 table 7: the message, its originating and destination TIDs, whether an Abort is sent, and
# whether our transaction returns to Idle and its user is advised.
TABLE_7 = [
    ("unidirectional", None,          None,          False, False),
    ("begin",          NOT_DERIVABLE, None,          False, False),
    ("begin",          THEIRS,        None,          True,  False),
    ("continue_",      NOT_DERIVABLE, OURS,          False, False),
    ("continue_",      THEIRS,        UNASSIGNED,    True,  False),
    ("continue_",      THEIRS,        OURS,          True,  True),
    ("end",            None,          NOT_DERIVABLE, False, False),
    ("end",            None,          UNASSIGNED,    False, False),
    ("end",            None,          OURS,          False, True),
    ("abort",          None,          NOT_DERIVABLE, False, False),
    ("abort",          None,          UNASSIGNED,    False, False),
    ("abort",          None,          OURS,          False, True),
    ("unknown",        NOT_DERIVABLE, OURS,          False, False),
    ("unknown",        THEIRS,        None,          True,  False),
    ("unknown",        THEIRS,        UNASSIGNED,    True,  False),
    ("unknown",        THEIRS,        OURS,          True,  True),
]  # fmt: skip

BADLY_FORMATTED = AbortCause.BADLY_FORMATTED_TRANSACTION_PORTION
INCORRECT = AbortCause.INCORRECT_TRANSACTION_PORTION

# Ways to break a message that leave its TIDs alone, and the cause that Q.772 2.3 gives each.
DAMAGE = {
    "stray element": (lambda good: tlv(good[0], good[2:], "5a 01 00"), INCORRECT),
    "element overruns": (lambda good: tlv(good[0], good[2:], "5a 05 00"), BADLY_FORMATTED),
    "length too long": (lambda good: octets(good[0], good[1] + 1, good[2:]), BADLY_FORMATTED),
    "length too short": (lambda good: octets(good[0], good[1] - 1, good[2:]), BADLY_FORMATTED),
    "no end of contents": (lambda good: octets(good[0], 0x80, good[2:]), BADLY_FORMATTED),
}


def row_name(row):
    names = {NOT_DERIVABLE: "underivable", THEIRS: "derivable", UNASSIGNED: "unassigned"}
    return "-".join([row[0], *(names.get(tid, "assigned") for tid in row[1:3] if tid)])


def sound_message(wire, kind, otid, dtid):
    if kind == "unknown":
        return tlv(wire.UNKNOWN_MESSAGE, wire.tids(otid, dtid))
    tids = [tid for tid in (otid, dtid) if tid is not None]
    return getattr(wire, kind)(*tids, *([] if kind == "abort" else [wire.invoke(1)]))


@pytest.mark.parametrize("row", TABLE_7, ids=row_name)
@pytest.mark.parametrize("answered", [False, True], ids=["initiation-sent", "active"])
def test_table_7(rig, wire, row, answered):
    kind, otid, dtid, aborts, idles = row
    for damage, cause in DAMAGE.values():
        if kind == "unknown":
            cause = AbortCause.UNRECOGNIZED_MESSAGE_TYPE
        rig.configure().events.clear()
        if kind not in ("begin", "unidirectional"):
            rig.invoke(7, b"", rig.now)
            rig.begin(rig.now)
            if answered:
                rig.receive(wire.continue_(THEIRS, OURS))
        state = rig.state

        outcome = rig.receive(damage(sound_message(wire, kind, otid, dtid)))

        assert outcome.reply == (wire.p_abort(THEIRS, cause) if aborts else b"")
        assert (outcome.indication, outcome.components) == (ABORT if idles else NOTHING, [])
        assert len(rig.events) == 1
        if idles:
            assert (outcome.aborted.cause, outcome.aborted.local) == (cause, True)
            assert (rig.state, rig.invocations) == (CLOSED, [])
        elif kind not in ("begin", "unidirectional"):
            assert (rig.state, len(rig.invocations)) == (state, 1)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ("65 06 4804 01020304", INCORRECT),
        ("65 08 4804 01020304 4900", BADLY_FORMATTED),
        ("65 0d 4804 01020304 4905 0a0b0c0d0e", BADLY_FORMATTED),
        ("65 0a 4804 01020304 4904 0a0b", BADLY_FORMATTED),
        ("63 0d 4804 01020304 4905 0a0b0c0d0e", AbortCause.UNRECOGNIZED_MESSAGE_TYPE),
        ("7f21 06 4804 01020304", AbortCause.UNRECOGNIZED_MESSAGE_TYPE),
    ],
    ids=["absent", "empty", "too long", "cut off", "unknown type", "unknown long tag"],
)
def test_destination_tid_is_not_derivable(itu, message, cause):
    """Table 7, Continue and Unknown: derivable, not derivable"""
    outcome = itu.establish().receive(octets(message))
    assert (outcome.reply, itu.state) == (itu.wire.p_abort(THEIRS, cause), ACTIVE)


@pytest.mark.parametrize(
    "message",
    [
        "65 0c 4904 0a0b0c0d 4804 01020304",
        "65 0f 4804 01020304 4904 0a0b0c0d 4a0101",
        "65 10 4804 01020304 4904 0a0b0c0d 6c00 6b00",
        "65 12 4804 01020304 4904 0a0b0c0d 4904 0a0b0c0d",
    ],
    ids=["TIDs swapped", "abort cause", "portions swapped", "TID twice"],
)
def test_elements_out_of_place(itu, message):
    """Q.772 2.3.4; table 7, Continue: derivable, assigned"""
    outcome = itu.establish().receive(octets(message))
    assert (outcome.reply, itu.state) == (itu.wire.p_abort(THEIRS, INCORRECT), CLOSED)


def test_a_begin_with_a_destination_tid_ends_no_transaction(itu):
    """Table 7, Begin: the destination TID plays no part."""
    outcome = itu.establish().receive(tlv(0x62, itu.wire.tids(THEIRS, OURS)))
    assert (outcome.reply, itu.state) == (itu.wire.p_abort(THEIRS, INCORRECT), ACTIVE)


def test_a_unidirectional_without_components_is_discarded(rig, wire):
    """Q.773 3.1; table 7, Unidirectional"""
    outcome = rig.receive(wire.unidirectional())
    assert (outcome.indication, outcome.reply) == (NOTHING, b"")
    assert rig.events == [TcapEvent.TRANSACTION_SYNTAX_ERROR]


@pytest.mark.parametrize("message", [b"", b"\x00", b"\x62", b"\xe2\x80", b"\xff" * 40])
def test_noise_is_discarded(rig, message):
    """Table 7, Unknown: not derivable"""
    outcome = rig.receive(message)
    assert (outcome.indication, outcome.reply, len(rig.events)) == (NOTHING, b"", 1)


def test_the_other_variant_is_discarded(itu, ansi):
    """Table 7, Unknown: not derivable"""
    assert itu.receive(ansi.wire.begin(THEIRS)).reply == b""
    assert ansi.receive(itu.wire.begin(THEIRS)).reply == b""
    assert itu.events == ansi.events == [TcapEvent.UNRECOGNIZED_MESSAGE_TYPE]
