"""One M3UA message: the codec raises only DecodeError, and the fast path agrees with it."""

from tcap_instance.errors import DecodeError
from tcap_instance.m3ua.data import Reader
from tcap_instance.m3ua.messages import ErrorCode, Kind, Tag, decode
from tests.instance.m3ua.samples import message, msu

SEEDS = [
    message(Kind.DATA, network_appearance=2, routing_context=1, protocol_data=msu()),
    message(Kind.DATA, protocol_data=msu(bytes(8))),
    message(Kind.ASPUP, asp_identifier=1, info_string=b"a"),
    message(Kind.DUNA, routing_context=(1, 2), affected_point_code=(5, 3 << 24 | 8)),
    message(Kind.ERR, error_code=ErrorCode.PROTOCOL_ERROR, diagnostic=b"\1\0\3"),
]


def check(data: bytes) -> None:
    taken = Reader((1,), 2).read_records([data])
    try:
        decoded = decode(data)
    except DecodeError as error:
        # The fast path passes over parameters that it has no use for, however wrong.
        lenient = ErrorCode.PARAMETER_FIELD_ERROR, ErrorCode.UNEXPECTED_PARAMETER
        assert not taken or error.code in lenient
        return
    assert decode(decoded.encode()) == decoded
    if taken:
        assert (decoded.kind, taken) == (Kind.DATA, [decoded.parameters[Tag.PROTOCOL_DATA]])
        assert decoded.word(Tag.ROUTING_CONTEXT) in (None, 1)
        assert decoded.word(Tag.NETWORK_APPEARANCE) in (None, 2)
