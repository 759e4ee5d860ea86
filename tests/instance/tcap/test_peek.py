"""Finding our TID in a message without decoding it."""

from tests.instance.tcap.rig import Rig
from tests.instance.tcap.wire import ITU_WIRE, OURS, THEIRS, endless, tlv

OUR_TID = int.from_bytes(OURS)


def peek(wire, data, returned=False, octets=4):
    """Peek at a message that lies among other octets."""
    framed = wire.end(THEIRS) + data + OURS
    end = len(framed) - len(OURS)
    return Rig(wire, False).engine.peek(framed, end - len(data), end, octets, returned)


def test_the_destination_tid_of_any_type(wire):
    tids = wire.tids(THEIRS, OURS)
    for data in (
        wire.continue_(THEIRS, OURS, wire.invoke(1, 7, tlv(4, bytes(300)))),
        endless(wire.continue_(THEIRS, OURS)[0], tids),
        tlv(wire.UNKNOWN_MESSAGE, tids),
        wire.end(OURS),
        wire.abort(OURS),
    ):
        assert peek(wire, data) == OUR_TID


def test_a_first_message_has_none(wire):
    assert peek(wire, wire.begin(OURS)) == peek(wire, wire.unidirectional(wire.invoke(1))) == -1


def test_a_returned_message_has_ours_as_its_origin_even_when_cut_short(wire):
    invoke = wire.invoke(1, 7, tlv(4, bytes(300)))
    for data in (wire.begin(OURS, invoke), wire.continue_(OURS, THEIRS, invoke)):
        assert peek(wire, data[:20], returned=True) == OUR_TID
    assert peek(wire, wire.end(THEIRS), returned=True) == -1


def test_never_reads_past_the_end(wire):
    data = wire.end(OURS)
    assert {peek(wire, data[:size]) for size in range(len(data))} == {-1}


def test_a_tid_of_another_length_is_not_ours():
    assert peek(ITU_WIRE, ITU_WIRE.end("000007")) == -1
    assert peek(ITU_WIRE, ITU_WIRE.end("000007"), octets=3) == 7
