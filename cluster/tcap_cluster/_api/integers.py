"""The one type that is simple enough to do without a schema."""

from tcap_instance import ber


def encode_integer(value: int) -> bytes:
    """A BER INTEGER, to use as a parameter."""
    return ber.integer(value)


def decode_integer(parameter: bytes) -> int:
    """The value of a parameter that is a BER INTEGER. Raises DecodeError."""
    return ber.decode_integer(parameter)
