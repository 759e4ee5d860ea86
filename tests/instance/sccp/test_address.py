import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcap_instance.sccp.address import (
    Address,
    copy_translation_type,
    decode_address,
    encode_address,
)
from tcap_instance.sccp.reader import AddressLayout

ITU, CHINA, ANSI = AddressLayout(False, 14), AddressLayout(False, 24), AddressLayout(True, 24)

TABLE = [
    (ITU, "42 08", Address(ssn=8)),
    (ITU, "43 0908 06", Address(ssn=6, point_code=2057)),
    (CHINA, "43 030201 06", Address(ssn=6, point_code=0x010203)),
    (ANSI, "c3 06 030201", Address(ssn=6, point_code=0x010203)),
    # The four kinds of title. With an odd number of digits the filler is 0.
    (ITU, "06 06 83 2103", Address(ssn=6, digits="123", title_indicator=1, nature=3)),
    (ITU, "06 06 03 2103", Address(ssn=6, digits="1230", title_indicator=1, nature=3)),
    (ITU, "0a 06 0a 2143", Address(ssn=6, digits="1234", title_indicator=2, translation_type=10)),
    (ITU, "0e 06 0071 2103", Address(ssn=6, digits="123", title_indicator=3, numbering_plan=7)),
    (ITU, "12 06 001104 0100 00", Address(ssn=6, digits="10000")),
    (ITU, "12 06 001204 0100 00", Address(ssn=6, digits="100000")),
    (ANSI, "85 06 0911 2103", Address(ssn=6, digits="123", translation_type=9, numbering_plan=1)),
    (ANSI, "89 06 0a 2143", Address(ssn=6, digits="1234", translation_type=10)),
    # Routed on SSN beside a title, with numbering plan 0 and an F
    (ITU, "52 06 000204 21f3", Address(ssn=6, digits="123f", route_on_ssn=True, numbering_plan=0)),
    (ITU, "10 001204 21", Address(digits="12")),
    # The national bit does not choose the layout
    (ITU, "c3 0900 08", Address(ssn=8, point_code=9, national=True)),
    (ANSI, "43 08 090000", Address(ssn=8, point_code=9, national=False)),
]


@pytest.mark.parametrize(("layout", "octets", "address"), TABLE)
def test_both_ways(layout, octets, address):
    raw = bytes.fromhex(octets)
    assert encode_address(address, layout) == raw
    decoded = decode_address(raw, layout)
    for name in address.__struct_fields__:
        if getattr(address, name) is not None:
            assert getattr(decoded, name) == getattr(address, name), name
    assert encode_address(decoded, layout) == raw


@given(
    layout=st.sampled_from([ITU, CHINA, ANSI]),
    ssn=st.none() | st.integers(0, 255),
    point_code=st.none() | st.integers(0, 16383),
    digits=st.text("0123456789abcdef", max_size=40),
    plan=st.integers(0, 15),
)
def test_round_trip(layout, ssn, point_code, digits, plan):
    address = Address(ssn=ssn, point_code=point_code, digits=digits, numbering_plan=plan)
    back = decode_address(encode_address(address, layout), layout)
    assert (back.ssn, back.point_code, back.digits) == (ssn, point_code, digits)
    assert (back.numbering_plan, back.route_on_ssn) == (plan, False)


@pytest.mark.parametrize(
    ("fields", "problem"),
    [
        ({"ssn": 256}, "ssn must be 0 to 255"),
        ({"digits": "+44"}, "no \\+ or spaces"),
        ({"digits": "1" * 65}, "at most 64 digits"),
        ({"digits": "1", "title_indicator": 5}, "no global title of kind 5"),
        ({"ssn": 6, "route_on_ssn": False}, "needs digits"),
        ({"point_code": "9-9-9"}, "does not fit 14 bits"),
    ],
)
def test_a_wrong_address_says_why(fields, problem):
    with pytest.raises(ValueError, match=problem):
        encode_address(Address(**fields), ITU)


def test_a_title_of_unknown_kind_is_shown_whole():
    assert decode_address(bytes.fromhex("26 06 2143"), ITU).digits == "1234"


def test_copying_a_translation_type():
    source, target = bytes.fromhex("0a 06 09 21"), bytes.fromhex("13 0100 07 001204 43")
    assert copy_translation_type(source, target, ITU) == bytes.fromhex("13 0100 07 091204 43")
    assert copy_translation_type(source, b"\x42\x08", ITU) == b"\x42\x08"
    assert copy_translation_type(b"\x42\x08", target, ITU) == target
