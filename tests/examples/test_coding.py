import pytest
from hypothesis import given
from hypothesis import strategies as st

from examples.common import coding


@pytest.mark.parametrize(("digits", "octets"), [("1234", "2143"), ("00101", "0001f1"), ("", "")])
def test_digits(digits, octets):
    assert coding.pack_digits(digits).hex() == octets
    assert coding.unpack_digits(bytes.fromhex(octets)) == digits


@pytest.mark.parametrize(
    ("text", "octets"),
    [("*100#", "aa180c3602"), ("1234567", "31d98c56b3dd1a"), ("1234567@", "31d98c56b3dd00")],
)
def test_text(text, octets):
    assert coding.pack_text(text).hex() == octets
    assert coding.unpack_text(bytes.fromhex(octets)) == text


@given(st.text(coding.GSM_ALPHABET.replace("\r", "")))
def test_any_text_comes_back(text):
    assert coding.unpack_text(coding.pack_text(text)) == text
