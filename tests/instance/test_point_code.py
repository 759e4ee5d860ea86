import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcap_instance.point_code import format_point_code, parse_point_code


@pytest.mark.parametrize(
    ("written", "bits", "number"),
    [
        (2057, 14, 2057),
        ("2057", 14, 2057),
        ("1-1-1", 14, 2057),
        (" 7 - 255 - 7 ", 14, 16383),
        ("1-1-1", 24, 0x010101),
        ("254-003-009", 24, 0xFE0309),
    ],
)
def test_both_notations(written, bits, number):
    assert parse_point_code(written, bits) == number


@pytest.mark.parametrize("written", [-1, "", "1-1", "1-1-1-1", "1.1.1", "0x10", "²", True])
def test_other_notations_are_refused_with_an_example(written):
    with pytest.raises(ValueError, match="2057 or as 1-1-1"):
        parse_point_code(written, 14)


@pytest.mark.parametrize("written", [16384, "8-0-0", "0-256-0", "0-0-8"])
def test_too_wide(written):
    with pytest.raises(ValueError, match="highest is 16383, or 7-255-7"):
        parse_point_code(written, 14)


@given(st.sampled_from([14, 24]), st.integers(0, 2**24 - 1))
def test_round_trip(bits, number):
    number %= 1 << bits
    assert parse_point_code(format_point_code(number, bits), bits) == number
