"""What pyasn1 lacks: ASN.1's extension marker, and a check on the names in a plain value."""

from collections.abc import Mapping
from typing import Any, Final

from pyasn1.type import base, univ

from tcap_instance import ber
from tcap_instance.tcap.errors import RequestError

_CLASS: Final = 0xC0
_CONSTRUCTED: Final = 0x20
_NUMBER: Final = 0x1F


def without_extensions(element: bytes, schema: Any, depth: int = 0) -> bytes:
    """The element, less the fields that its `extensible` types do not know.

    `depth` of the schema's explicit tags have been entered already.
    """
    is_choice = isinstance(schema, univ.Choice)
    explicit_tags = len(schema.tagSet) - (0 if is_choice else 1)
    if is_choice and depth == explicit_tags:
        chosen = next((each for each in _members(schema) if _fits(element, each)), None)
        return element if chosen is None else without_extensions(element, chosen)
    if not element[0] & _CONSTRUCTED or getattr(schema, "componentType", None) is None:
        return element
    reader = ber.only_element(element)
    parts = ber.split(reader.contents())
    if depth < explicit_tags:
        parts = [without_extensions(part, schema, depth + 1) for part in parts]
    elif isinstance(schema, univ.SequenceOfAndSetOfBase):
        parts = [without_extensions(part, schema.componentType) for part in parts]
    else:
        parts = _known_fields(parts, schema)
    length_and_contents = ber.element(0, b"".join(parts))[1:]
    return _identifier(element) + length_and_contents


def _known_fields(parts: list[bytes], schema: Any) -> list[bytes]:
    members, kept = _members(schema), []
    for part in parts:
        index = next((n for n, member in enumerate(members) if _fits(part, member)), None)
        if index is not None:
            kept.append(without_extensions(part, members[index]))
            if isinstance(schema, univ.Sequence):
                del members[: index + 1]  # an extension may have the tag of an earlier field
        elif not getattr(schema, "extensible", False):
            kept.append(part)  # for pyasn1 to refuse
    return kept


def _members(schema: Any) -> list[Any]:
    return [named.asn1Object for named in schema.componentType.namedTypes]


def _identifier(element: bytes) -> bytes:
    tag = ber.only_element(element).tag
    return element[: (tag.bit_length() + 7) // 8]


def _fits(element: bytes, schema: Any) -> bool:
    """Whether the element has the schema's outermost tag."""
    if not schema.tagSet:  # an untagged CHOICE, or ANY
        return isinstance(schema, univ.Any) or any(_fits(element, m) for m in _members(schema))
    number = element[0] & _NUMBER
    if number == _NUMBER:  # X.690 8.1.2.4
        number = 0
        for octet in _identifier(element)[1:]:
            number = number << 7 | octet & 0x7F
    outermost = schema.tagSet[-1]
    return (element[0] & _CLASS, number) == (outermost.tagClass, outermost.tagId)


def check_fields(value: object, schema: Any) -> None:
    """Raise RequestError for a missing field, or a misspelt one, which pyasn1 would leave out."""
    if isinstance(schema, univ.SequenceOfAndSetOfBase) and isinstance(value, list | tuple):
        for item in value:
            check_fields(item, schema.componentType)
    if not isinstance(schema, univ.SequenceAndSetBase) or isinstance(value, base.Asn1Type):
        return
    kind = type(schema).__name__
    if not isinstance(value, Mapping):
        raise RequestError(f"give a dict for {kind}, not {type(value).__name__}")
    fields = {named.name: named for named in schema.componentType.namedTypes}
    for name, item in value.items():
        if name not in fields:
            raise RequestError(f"{kind} has no field {name!r}: it has {', '.join(fields)}")
        check_fields(item, fields[name].asn1Object)
    if isinstance(schema, univ.Choice):
        if len(value) != 1:
            raise RequestError(f"{kind} is a CHOICE: give one of {', '.join(fields)}")
        return
    for name, named in fields.items():
        if not (name in value or named.isOptional or named.isDefaulted):
            raise RequestError(f"{kind} needs the field {name!r}")
