"""Any M3UA message, decoded and encoded (RFC 4666 3). DATA has a faster way in `data`."""

import struct
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Final

from tcap_instance.errors import DecodeError

VERSION: Final = 1

_HEADER: Final = struct.Struct("!BxHI")
_PARAMETER: Final = struct.Struct("!HH")


class Kind(IntEnum):
    """Message class in the high octet, message type in the low one (3.1.2)."""

    ERR = 0x0000
    NTFY = 0x0001
    DATA = 0x0101
    DUNA = 0x0201
    DAVA = 0x0202
    DAUD = 0x0203
    SCON = 0x0204
    DUPU = 0x0205
    DRST = 0x0206
    ASPUP = 0x0301
    ASPDN = 0x0302
    BEAT = 0x0303
    ASPUP_ACK = 0x0304
    ASPDN_ACK = 0x0305
    BEAT_ACK = 0x0306
    ASPAC = 0x0401
    ASPIA = 0x0402
    ASPAC_ACK = 0x0403
    ASPIA_ACK = 0x0404


class Tag(IntEnum):
    """The parameters that we read or write (3.2). Others are carried, and ignored."""

    INFO_STRING = 0x0004
    ROUTING_CONTEXT = 0x0006
    DIAGNOSTIC = 0x0007
    HEARTBEAT_DATA = 0x0009
    TRAFFIC_MODE = 0x000B
    ERROR_CODE = 0x000C
    STATUS = 0x000D
    ASP_IDENTIFIER = 0x0011
    AFFECTED_POINT_CODE = 0x0012
    NETWORK_APPEARANCE = 0x0200
    USER_CAUSE = 0x0204
    CONGESTION = 0x0205
    PROTOCOL_DATA = 0x0210


class ErrorCode(IntEnum):
    """What an ERR complains of (3.8.1)."""

    INVALID_VERSION = 0x01
    UNSUPPORTED_MESSAGE_CLASS = 0x03
    UNSUPPORTED_MESSAGE_TYPE = 0x04
    UNSUPPORTED_TRAFFIC_MODE = 0x05
    UNEXPECTED_MESSAGE = 0x06
    PROTOCOL_ERROR = 0x07
    INVALID_STREAM_IDENTIFIER = 0x09
    REFUSED_MANAGEMENT_BLOCKING = 0x0D
    ASP_IDENTIFIER_REQUIRED = 0x0E
    INVALID_ASP_IDENTIFIER = 0x0F
    INVALID_PARAMETER_VALUE = 0x11
    PARAMETER_FIELD_ERROR = 0x12
    UNEXPECTED_PARAMETER = 0x13
    DESTINATION_STATUS_UNKNOWN = 0x14
    INVALID_NETWORK_APPEARANCE = 0x15
    MISSING_PARAMETER = 0x16
    INVALID_ROUTING_CONTEXT = 0x19
    NO_CONFIGURED_AS_FOR_ASP = 0x1A


class Status(IntEnum):
    """What a NTFY says: status type in the high half, status information in the low (3.8.2)."""

    AS_INACTIVE = 0x0001_0002
    AS_ACTIVE = 0x0001_0003
    AS_PENDING = 0x0001_0004
    INSUFFICIENT_ASPS = 0x0002_0001
    ALTERNATE_ASP_ACTIVE = 0x0002_0002
    ASP_FAILURE = 0x0002_0003


class TrafficMode(IntEnum):
    """How a gateway spreads traffic over the active ASPs (3.7.1)."""

    OVERRIDE = 1
    LOADSHARE = 2


class MessageError(DecodeError):
    """A message that cannot be used, with the code for the ERR that answers it."""

    def __init__(self, code: ErrorCode, problem: str, offset: int = 0) -> None:
        super().__init__(problem, offset)
        self.code = code


def name_of(names: type[IntEnum], value: int) -> str:
    """The standard's name for a value from the wire, or the number if it has none."""
    try:
        return names(value).name
    except ValueError:
        return f"{names.__name__} {value:#06x}"


def words(*values: int) -> bytes:
    """A parameter value made of 32-bit integers."""
    return struct.pack(f"!{len(values)}I", *values)


@dataclass(frozen=True, slots=True)
class Message:
    """A message of any kind, known or not. Parameters keep their order on the wire."""

    kind: int
    parameters: dict[int, bytes] = field(default_factory=dict)

    def words(self, tag: Tag) -> tuple[int, ...]:
        """The 32-bit integers in a parameter; none if it is absent."""
        value = self.parameters.get(tag, b"")
        return struct.unpack_from(f"!{len(value) // 4}I", value)

    def word(self, tag: Tag) -> int | None:
        """The value of a 32-bit parameter."""
        return next(iter(self.words(tag)), None)

    def required(self, tag: Tag) -> int:
        """The value of a mandatory 32-bit parameter."""
        value = self.word(tag)
        if value is None:
            raise MessageError(ErrorCode.MISSING_PARAMETER, f"no {tag.name}")
        return value

    def encode(self) -> bytes:
        """The message as it goes on the wire."""
        body = b"".join(
            _PARAMETER.pack(tag, _PARAMETER.size + len(value)) + value + bytes(-len(value) % 4)
            for tag, value in self.parameters.items()
        )
        return _HEADER.pack(VERSION, self.kind, _HEADER.size + len(body)) + body


_KNOWN_TAGS: Final = frozenset(Tag)
_WORD_LISTS: Final = frozenset({Tag.ROUTING_CONTEXT, Tag.AFFECTED_POINT_CODE})
_SINGLE_WORDS: Final = _KNOWN_TAGS - {
    *_WORD_LISTS,
    Tag.INFO_STRING,
    Tag.DIAGNOSTIC,
    Tag.HEARTBEAT_DATA,
    Tag.PROTOCOL_DATA,
}


def decode(octets: bytes) -> Message:
    """Decode one whole message. Its length may leave out the last padding (3.1.4)."""
    if len(octets) < _HEADER.size:
        raise MessageError(ErrorCode.PROTOCOL_ERROR, "M3UA header cut short", len(octets))
    version, kind, end = _HEADER.unpack_from(octets)
    if version != VERSION:
        raise MessageError(ErrorCode.INVALID_VERSION, f"M3UA version {version}")
    if end < _HEADER.size or not end <= len(octets) <= end + -end % 4:
        problem = f"M3UA length {end} in a message of {len(octets)} octets"
        raise MessageError(ErrorCode.PROTOCOL_ERROR, problem, 4)
    parameters: dict[int, bytes] = {}
    at = _HEADER.size
    while at < end:
        if end - at < _PARAMETER.size:
            raise MessageError(ErrorCode.PARAMETER_FIELD_ERROR, "parameter cut short", at)
        tag, length = _PARAMETER.unpack_from(octets, at)
        if length > end - at or not _suits(tag, length - _PARAMETER.size):
            problem = f"{name_of(Tag, tag)} of length {length}"
            raise MessageError(ErrorCode.PARAMETER_FIELD_ERROR, problem, at + 2)
        if tag in parameters and tag in _KNOWN_TAGS:
            raise MessageError(ErrorCode.UNEXPECTED_PARAMETER, f"second {name_of(Tag, tag)}", at)
        parameters[tag] = octets[at + _PARAMETER.size : at + length]
        at += length + -length % 4
    return Message(kind, parameters)


def _suits(tag: int, octets: int) -> bool:
    if tag in _SINGLE_WORDS:
        return octets == 4
    if tag in _WORD_LISTS:
        return octets > 0 and octets % 4 == 0
    return octets >= 0
