"""The BER reader and writers, against X.690."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcap_instance import ber
from tcap_instance.errors import DecodeError
from tcap_instance.tcap.codec import MESSAGE_OCTETS_MAX
from tcap_instance.tcap.itu import ITU
from tests.fuzz import ber as fuzz_target

unhex = bytes.fromhex


@pytest.mark.parametrize(
    ("value", "encoded"),
    [
        (0, "02 01 00"),
        (127, "02 01 7f"),
        (128, "02 02 0080"),
        (-128, "02 01 80"),
        (-129, "02 02 ff7f"),
        (2**63 - 1, "02 08 7fffffffffffffff"),
        (-(2**63), "02 08 8000000000000000"),
    ],
)
def test_integers(value, encoded):
    assert (ber.integer(value), ber.decode_integer(unhex(encoded))) == (unhex(encoded), value)


@pytest.mark.parametrize(
    ("dotted", "encoded"),
    [("0.0", "06 01 00"), ("2.999.3", "06 03 883703"), ("0.0.17.773.1", "06 05 0011860501")],
)
def test_object_identifiers(dotted, encoded):
    assert (ber.oid(dotted), ber.only_element(unhex(encoded)).oid()) == (unhex(encoded), dotted)


@pytest.mark.parametrize(
    "dotted", ["", "1", "1.", "3.1", "1.40", "1.-2", "1.2.x", "1.2" + ".1" * 64]
)
def test_what_is_no_object_identifier(dotted):
    with pytest.raises(ValueError, match=r"not a dotted|longer than"):
        ber.oid(dotted)


@pytest.mark.parametrize(
    ("size", "header"), [(0, "0400"), (127, "047f"), (128, "048180"), (256, "04820100")]
)
def test_lengths_are_written_in_their_shortest_form(size, header):
    assert ber.element(4, bytes(size)) == unhex(header) + bytes(size)
    assert ber.contents(unhex(header) + bytes(size)) == bytes(size)


@pytest.mark.parametrize(
    ("encoded", "tag", "contents"),
    [
        ("04 84 00000001 61", 0x04, "61"),
        ("9f8141 01 61", 0x9F8141, "61"),
        ("30 80 0000", 0x30, ""),
        ("30 80 0402 0000 a180 0000 0000", 0x30, "0402 0000 a180 0000"),
    ],
)
def test_every_form_is_read(encoded, tag, contents):
    reader = ber.only_element(unhex(encoded))
    assert (reader.tag, reader.contents()) == (tag, unhex(contents))


@pytest.mark.parametrize(
    ("encoded", "problem", "offset"),
    [
        ("", "is missing", 0),
        ("04", "cut off before its length", 1),
        ("9f 81", "cut off before its length", 2),
        ("9f 81 81 81 01 00", "tag has more than 4 octets", 0),
        ("04 82 01", "length is cut off", 1),
        ("04 85 0000000001 61", "length has over 4 octets", 1),
        ("04 84 ffffffff", "claims 4294967295 octets where 0 are left", 0),
        ("04 80 0000", "primitive element has an indefinite length", 0),
        ("30 80 0400", "no end-of-contents mark", 4),
        ("30 80 0001 00 0000", "mark is out of place", 2),
        ("00 00", "mark is out of place", 0),
        ("04 00 00", "octets follow", 2),
        ("04 01 00", "not that of an integer", 0),
        ("02 00", "1 to 8 octets", 0),
        ("02 09 000000000000000001", "1 to 8 octets", 0),
    ],
)
def test_errors(encoded, problem, offset):
    with pytest.raises(DecodeError, match=problem) as caught:
        ber.decode_integer(unhex(encoded))
    assert caught.value.offset == offset


def nested(depth):
    return b"\x30\x80" * depth + b"\x00\x00" * depth


def test_nesting_is_refused_at_the_limit_with_the_rest_unread():
    assert ber.contents(nested(ber.NESTING_MAX)) == nested(ber.NESTING_MAX - 1)
    with pytest.raises(DecodeError, match="nest over 32 deep") as caught:
        ber.contents(nested(1_000_000))
    assert caught.value.offset == 2 * ber.NESTING_MAX


def test_an_overlong_message_is_refused_unread():
    with pytest.raises(DecodeError, match="1 to 65535 octets at offset 0"):
        ITU.decode(b"\x62\x80" + bytes(MESSAGE_OCTETS_MAX))


@given(st.lists(st.sampled_from(b"\x00\x01\x02\x06\x1f\x30\x80\x81\xff")).map(bytes))
def test_any_octets_raise_only_the_decode_error(data):
    fuzz_target.check(data)
