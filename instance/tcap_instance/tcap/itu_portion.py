"""ITU TCAP on the wire: the dialogue portion (Q.773 3.2)."""

from typing import Final

from tcap_instance import ber
from tcap_instance.ber import EXTERNAL, INTEGER, NO_ELEMENT, OID, Reader, element
from tcap_instance.errors import DecodeError
from tcap_instance.tcap.codec import (
    checked,
    read_user_information,
    unexpected,
    write_user_information,
)
from tcap_instance.tcap.errors import StructureError
from tcap_instance.tcap.model import AARE, AARQ, ABRT, AUDT, USER_DEFINED, Portion

DIALOGUE_PORTION: Final = 0x6B
VERSION_1: Final = 0x80

# A network uses few contexts, so most portions have been seen before, octet for octet.
CACHE_ENTRIES_MAX: Final = 1024
_CACHED_OCTETS_MAX: Final = 128
_known: Final[dict[bytes, Portion]] = {}

_STRUCTURED: Final = ber.contents(ber.oid("0.0.17.773.1.1.1"))
_UNSTRUCTURED: Final = ber.contents(ber.oid("0.0.17.773.1.2.1"))
_APDU_TAGS: Final = {
    AARQ: (_STRUCTURED, 0x60),
    AARE: (_STRUCTURED, 0x61),
    ABRT: (_STRUCTURED, 0x64),
    AUDT: (_UNSTRUCTURED, 0x60),
}
_APDUS: Final = {tags: apdu for apdu, tags in _APDU_TAGS.items()}

_DESCRIPTOR: Final = 0x07
_SINGLE_TYPE: Final = 0xA0
_OCTET_ALIGNED: Final = 0x81

_VERSION: Final = 0x80
_ABORT_SOURCE: Final = 0x80
_CONTEXT: Final = 0xA1
_RESULT: Final = 0xA2
_DIAGNOSTIC: Final = 0xA3
_FROM_USER: Final = 0xA1
_FROM_PROVIDER: Final = 0xA2
_USER_INFORMATION: Final = 0xBE


def read(reader: Reader, in_abort: bool) -> Portion:
    """The dialogue portion that the reader is on."""
    octets = reader.contents()
    if in_abort and _STRUCTURED not in octets:
        # The user abort information of a 1988 peer has the same tag, and any contents.
        return Portion(None, (octets,) if octets else (), apdu=USER_DEFINED)
    portion = _known.get(octets)
    if portion is not None:
        return portion
    portion = _read_external(reader)
    if not portion.user_information and len(octets) <= _CACHED_OCTETS_MAX:
        if len(_known) >= CACHE_ENTRIES_MAX:
            _known.clear()
        _known[octets] = portion
    return portion


def _enter_only(reader: Reader) -> int:
    """Move to the one element inside the reader's."""
    end = reader.end
    tag = reader.enter()
    if reader.after != end:
        raise StructureError("an explicit tag holds more than one element", reader.after)
    return tag


def _read_external(reader: Reader) -> Portion:
    if _enter_only(reader) != EXTERNAL:
        raise unexpected(reader, "an EXTERNAL")
    external = reader.whole()
    end = reader.end
    syntax = reader.contents() if reader.enter() == OID else b""
    if syntax != _STRUCTURED and syntax != _UNSTRUCTURED:
        return Portion(None, (external,), apdu=USER_DEFINED)
    tag = reader.next(end)
    if tag == INTEGER:  # the indirect reference
        tag = reader.next(end)
    if tag == _DESCRIPTOR:
        tag = reader.next(end)
    if tag not in (_SINGLE_TYPE, _OCTET_ALIGNED) or reader.after != end:
        raise unexpected(reader, "the encoding of a dialogue APDU, and nothing after it")
    apdu = _APDUS.get((syntax, _enter_only(reader)))
    if apdu is None:
        raise unexpected(reader, "a dialogue APDU")
    return _read_abort(reader) if apdu == ABRT else _read_association(reader, apdu)


def _read_abort(reader: Reader) -> Portion:
    end = reader.end
    if reader.enter() != _ABORT_SOURCE:
        raise unexpected(reader, "the abort source")
    by_provider = _read_flag(reader)
    reader.next(end)
    return Portion(None, _read_last_field(reader, end), apdu=ABRT, by_provider=by_provider)


def _read_association(reader: Reader, apdu: int) -> Portion:
    end = reader.end
    version: int | None = None
    if reader.enter() == _VERSION:
        version = _read_version(reader)
        reader.next(end)
    after = _open_field(reader, _CONTEXT, OID, "the application context name")
    context = reader.oid()
    reader.read(after, end)
    refused = by_provider = False
    diagnostic = 0
    if apdu == AARE:
        after = _open_field(reader, _RESULT, INTEGER, "the result")
        refused = _read_flag(reader)
        if reader.read(after, end) != _DIAGNOSTIC:
            raise unexpected(reader, "the result source diagnostic")
        after = reader.after
        by_provider = _enter_only(reader) == _FROM_PROVIDER
        _open_field(reader, _FROM_PROVIDER if by_provider else _FROM_USER, INTEGER, "a diagnostic")
        diagnostic = reader.integer()
        reader.read(after, end)
    information = _read_last_field(reader, end)
    return Portion(
        context, information, None, None, version, apdu, refused, by_provider, diagnostic
    )


def _open_field(reader: Reader, tag: int, inner_tag: int, wanted: str) -> int:
    """Move to the value of an explicitly tagged field. Gives the offset of the next field."""
    after = reader.after
    if reader.tag != tag or _enter_only(reader) != inner_tag:
        raise unexpected(reader, wanted)
    return after


def _read_version(reader: Reader) -> int:
    if reader.start == reader.end or reader.data[reader.start] > 7:
        raise DecodeError("the protocol version is not a bit string", reader.at)
    return reader.data[reader.start + 1] if reader.end - reader.start > 1 else 0


def _read_flag(reader: Reader) -> bool:
    value = reader.integer()
    if value not in (0, 1):
        raise StructureError(f"expected 0 or 1, found {value}", reader.start)
    return value == 1


def _read_last_field(reader: Reader, end: int) -> tuple[bytes, ...]:
    information: tuple[bytes, ...] = ()
    if reader.tag == _USER_INFORMATION:
        information = read_user_information(reader)
        reader.next(end)
    if reader.tag != NO_ELEMENT:
        raise unexpected(reader, "the end of the dialogue APDU")
    return information


def write(portion: Portion) -> bytes:
    if portion.security is not None or portion.confidentiality is not None:
        raise ValueError("security and confidentiality belong to ANSI")
    if portion.apdu == USER_DEFINED:
        if len(portion.user_information) != 1:
            raise ValueError("outside a dialogue APDU there is room for one item of information")
        return element(DIALOGUE_PORTION, checked(portion.user_information[0], "user information"))
    if portion.apdu == ABRT:
        fields = ber.integer(int(portion.by_provider), _ABORT_SOURCE)
    else:
        fields = _write_association(portion)
    fields += write_user_information(_USER_INFORMATION, portion.user_information)
    syntax, tag = _APDU_TAGS[portion.apdu]
    external = element(OID, syntax) + element(_SINGLE_TYPE, element(tag, fields))
    return element(DIALOGUE_PORTION, element(EXTERNAL, external))


def _write_association(portion: Portion) -> bytes:
    context = portion.context
    if not isinstance(context, str):
        raise ValueError("an ITU application context name is a dotted object identifier")
    fields = element(_CONTEXT, ber.oid(context))
    version = portion.version
    if version is not None:
        unused_bits = max((version & -version).bit_length() - 1, 0)
        fields = element(_VERSION, bytes([unused_bits, version])) + fields
    if portion.apdu == AARE:
        source = _FROM_PROVIDER if portion.by_provider else _FROM_USER
        fields += element(_RESULT, ber.integer(int(portion.refused)))
        fields += element(_DIAGNOSTIC, element(source, ber.integer(portion.diagnostic)))
    return fields
