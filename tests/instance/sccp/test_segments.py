import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcap_instance.sccp.address import Address
from tcap_instance.sccp.causes import ReturnCause, Undeliverable
from tcap_instance.sccp.describe import describe
from tcap_instance.sccp.events import SccpEvent
from tcap_instance.sccp.layer import CONSUMED, DATA, RETURNED, SEGMENT
from tcap_instance.sccp.quality import QualityOfService
from tcap_instance.sccp.segments import References, train_deadline_ms
from tests.instance.sccp.support import End, begin_of, msu
from tests.tshark import dissect


def segment(flags, data="ab", calling="024206", reference="010203", origin=1):
    third = 5 + len(calling) // 2
    pointers = bytes([4, 6, third, third + len(data) // 2]).hex()
    parts = f"024208 {calling} {len(data) // 2:02x}{data} 1004 {flags:02x}{reference} 00"
    return msu(f"11 81 0f {pointers} {parts}", origin)


def feed(end, msus):
    record = whole = None
    for each in msus:
        assert end.admit(each) == SEGMENT
        record, whole = end.add_segment(record, each, 1000)
    return record, whole


@pytest.mark.parametrize(
    ("called", "most"),
    [(Address(ssn=8, point_code=2), 252), (Address(ssn=8, point_code=2, digits="1" * 12), 243)],
)
def test_segments_only_when_it_must_counting_the_addresses(called, most):
    (fits,) = End(1).send(bytes(most), called)
    assert (describe(fits).type, len(fits)) == ("UDT", 12 + 268)
    assert [describe(each).type for each in End(1).send(bytes(most + 1), called)] == ["XUDT"] * 2


@given(st.integers(300, 3888), st.booleans(), st.booleans(), st.randoms(use_true_random=False))
def test_any_order_with_repeats_on_any_node(octets, in_sequence, return_on_error, random):
    data = begin_of(octets)
    train = End(1).send(data, in_sequence=in_sequence, return_on_error=return_on_error)
    assert max(map(len, train)) == len(train[0]) <= 12 + 268
    assert {(each.protocol_class, each.sls) for each in map(describe, train)} == {(1, 0)}
    random.shuffle(train)
    early = train[:-1] + random.choices(train[:-1], k=3)
    random.shuffle(early)
    record, whole = feed(End(), early)
    assert whole is None
    heir = End()
    record, whole = heir.add_segment(record, train[-1], 2000)
    assert record is None
    assert heir.admit(whole) == DATA
    message = heir.decode(whole)
    assert (message.data, message.origin, message.ssn) == (data, 1, 8)
    quality = QualityOfService.unpack(message.quality)
    assert (quality.in_sequence, quality.return_on_error) == (in_sequence, return_on_error)


@pytest.mark.parametrize(
    ("method", "octets", "cause"),
    [
        ("segment", 3889, ReturnCause.SEGMENTATION_FAILURE),
        ("ludt", 3953, ReturnCause.SEGMENTATION_FAILURE),
        ("refuse", 253, ReturnCause.SEGMENTATION_NOT_SUPPORTED),
    ],
)
def test_too_long(method, octets, cause):
    end = End(1, long_messages=method)
    assert end.send(bytes(octets - 1))
    with pytest.raises(Undeliverable, match=f"{octets} octets") as caught:
        end.send(bytes(octets))
    assert caught.value.cause is cause


def test_trains_are_told_apart_by_sender_and_reference():
    def train_of(wire):
        end = End()
        assert end.admit(wire) == SEGMENT
        return end.train

    titled = "040a060021"
    assert train_of(segment(0x81)) == train_of(segment(0x00, data="cdef"))
    assert train_of(segment(0x81)) != train_of(segment(0x81, reference="010204"))
    assert train_of(segment(0x81)) != train_of(segment(0x81, calling="024207"))
    assert train_of(segment(0x81)) != train_of(segment(0x81, origin=3))
    assert train_of(segment(0, calling=titled)) == train_of(segment(0, calling=titled, origin=3))
    assert train_of(segment(0x81)) == 0xB1BBD158BC04  # stored, so the same in every version


def test_ranges_never_share_a_reference():
    ranges = [References(instance, 6, 2**41 - 500 + instance) for instance in (0, 1, 63)]
    assert len({each.take() for each in ranges for _ in range(1000)}) == 3000


def test_a_train_that_stays_incomplete_is_returned_at_its_first_deadline():
    end = End(reassembly_timeout_ms=500)
    record, _ = feed(end, [segment(0x00)])
    record, _ = end.add_segment(record, segment(0x82, "6206"), 1400)
    assert train_deadline_ms(record) == 1500
    end.expire_train(record)
    (returned,) = map(describe, end.outbox)
    assert (returned.type, returned.data) == ("XUDTS", b"\x62\x06")
    assert returned.return_cause == ReturnCause.ERROR_IN_MESSAGE_TRANSPORT
    assert end.events == [SccpEvent.REASSEMBLY_TIMEOUT]


@pytest.mark.parametrize(
    "train",
    [
        [segment(0x82), segment(0x01), segment(0x01, data="cd")],
        [segment(0x82), segment(0x81)],
        [segment(0x82), segment(0x02)],
        [segment(0x82), segment(0x03)],
        [segment(0x03), segment(0x82)],
        [segment(0x82), segment(0x01) + bytes(70_000)],
    ],
)
def test_segments_that_contradict_each_other_end_the_train(train):
    end = End()
    assert feed(end, train) == (None, None)
    assert end.events == [SccpEvent.REASSEMBLY_FAILED]
    assert [describe(each).type for each in end.outbox] == ["XUDTS"]


def test_a_record_of_a_later_format_is_given_up():
    end = End()
    record, _ = feed(end, [segment(0x81)])
    assert end.add_segment(b"\x02" + record[1:], segment(0x00), 0) == (None, None)
    assert end.events == [SccpEvent.REASSEMBLY_FAILED]


def test_with_no_room_only_the_first_segment_is_returned():
    end = End()
    end.refuse_train(segment(0x81))
    end.refuse_train(segment(0x00))
    assert [describe(each).segment.first for each in end.outbox] == [True]
    assert end.events == [SccpEvent.REASSEMBLY_FULL] * 2


def test_a_returned_first_segment_is_a_notice_and_a_later_one_is_dropped():
    near, far, data = End(1), End(subsystems=[9]), begin_of(600)
    train = near.send(data)
    assert [far.admit(each) for each in train] == [CONSUMED] * 3
    (returned,) = far.outbox
    assert near.admit(returned) == RETURNED
    assert near.decode(returned).data == data[:200]
    (row,) = dissect([returned], "sccp.message_type", "sccp.segmentation.first", layer="msu")
    assert list(row.values()) == ["0x12", "0x01"]
    assert near.admit(train[1][:12] + b"\x12" + train[1][13:]) == CONSUMED
    assert near.events == [SccpEvent.SEGMENT_RETURNED]


def test_a_reassembled_message_is_returned_in_a_size_that_the_network_carries():
    end, data = End(), begin_of(2000)
    _, whole = feed(end, End(1).send(data))
    end.refuse(whole, ReturnCause.SUBSYSTEM_CONGESTION)
    (returned,) = end.outbox
    assert len(returned) <= 12 + 268
    assert (describe(returned).type, describe(returned).data) == ("XUDTS", data[:243])
