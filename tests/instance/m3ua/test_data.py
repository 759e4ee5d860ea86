"""The hot path, held against the general codec."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcap_instance.m3ua.data import MAX_MESSAGE_OCTETS, Reader, Writer
from tcap_instance.m3ua.messages import Kind
from tests.fuzz import m3ua, m3ua_association
from tests.instance.m3ua.samples import message, msu

MSUS = st.builds(msu, st.binary(max_size=300), sls=st.integers(0, 255))
WORDS = st.none() | st.integers(0, 0xFFFF_FFFF)
BEAT = message(Kind.BEAT, heartbeat_data=b"odd")


@given(st.lists(MSUS), WORDS, WORDS)
def test_the_writer_agrees_with_the_codec_and_sends_only_what_is_set(msus, context, appearance):
    scope = {"network_appearance": appearance, "routing_context": context}
    scope = {name: value for name, value in scope.items() if value is not None}
    expected = [message(Kind.DATA, **scope, protocol_data=each) for each in msus]
    writer = Writer(context, appearance)
    assert [writer.frame(each) for each in msus] == expected
    assert writer.frame_all(msus) == b"".join(expected)


@given(st.lists(MSUS | st.none()), st.lists(st.integers(0, 2000)))
def test_a_stream_reads_the_same_however_it_is_cut(items, cuts):
    stream = b"".join(BEAT if each is None else Writer(1, 2).frame(each) for each in items)
    reader = Reader((1,), 2)
    spans = itertools.pairwise([0, *sorted(cuts), None])
    msus = [each for start, end in spans for each in reader.read_stream(stream[start:end])]
    assert msus == [each for each in items if each is not None]
    assert reader.others == [BEAT] * items.count(None)


@pytest.mark.parametrize("padding", [b"", b"\0\0\0"])
@pytest.mark.parametrize("step", [1, 1000])
def test_padding_that_the_length_leaves_out_may_be_sent_or_not(padding, step):
    unpadded = bytes.fromhex("01000101 00000019 0210 0011") + msu(b"x")
    stream = (unpadded + padding) * 2
    reader = Reader((), None)
    chunks = [stream[at : at + step] for at in range(0, len(stream), step)]
    assert [each for chunk in chunks for each in reader.read_stream(chunk)] == [msu(b"x")] * 2


@pytest.mark.parametrize("length", [0, 7, MAX_MESSAGE_OCTETS + 1, 0xFFFF_FFFF])
def test_an_impossible_length_ends_the_stream_after_what_came_before(length):
    good = Writer(None, None).frame(msu())
    reader = Reader((), None)
    assert reader.read_stream(good + b"\1\0\1\1" + length.to_bytes(4) + good) == [msu()]
    assert f"a message length of {length}" in reader.failure
    assert reader.read_stream(good) == []


def test_a_bad_record_spoils_no_other():
    good = Writer(None, None).frame(msu())
    reader = Reader((), None)
    assert reader.read_records([good[:-4], b"\1", good, good + good]) == [msu()]
    assert (len(reader.others), reader.failure) == (3, None)


@pytest.mark.parametrize("target", [m3ua, m3ua_association])
@given(data=st.data())
def test_damaged_input_passes_the_fuzzers_checks(target, data):
    octets = bytearray(data.draw(st.sampled_from(target.SEEDS)))
    damage = st.tuples(st.integers(0, len(octets) - 1), st.integers(0, 255))
    for at, value in data.draw(st.lists(damage, max_size=3)):
        octets[at] = value
    target.check(bytes(octets))
