"""Shorthand for pyasn1, so that a type reads much as it does in its standard.

pyasn1 ships no type hints, which is why its subclasses carry an `ignore`.
"""

from typing import Any, Self

from pyasn1.codec.native import decoder
from pyasn1.type import constraint, namedtype, tag, tagmap, univ


class Sequence(univ.Sequence):  # type: ignore[misc]
    @classmethod
    def of(cls, **fields: object) -> Self:
        """A value made from plain Python: bytes, numbers, and lists and dicts of them."""
        value: Self = decoder.decode(fields, asn1Spec=cls())
        return value


class OctetString(univ.OctetString):  # type: ignore[misc]
    pass


class _Unread(univ.Any):  # type: ignore[misc]
    """Like ANY, but it matches its own tag alone, so that a SEQUENCE can have many."""

    @property
    def tagMap(self) -> Any:
        return tagmap.TagMap({self.tagSet: self})


def octets(shortest: int, longest: int) -> Any:
    return univ.OctetString(subtypeSpec=constraint.ValueSizeConstraint(shortest, longest))


def integer(lowest: int, highest: int) -> Any:
    return univ.Integer(subtypeSpec=constraint.ValueRangeConstraint(lowest, highest))


def tagged(number: int, kind: Any) -> Any:
    """`[number] kind` in a module with implicit tags, where a CHOICE is tagged explicitly."""
    context = tag.Tag(tag.tagClassContext, tag.tagFormatSimple, number)
    if isinstance(kind, univ.Choice):
        return kind.subtype(explicitTag=context)
    return kind.subtype(implicitTag=context)


def required(name: str, kind: Any) -> Any:
    return namedtype.NamedType(name, kind)


def optional(name: str, kind: Any) -> Any:
    return namedtype.OptionalNamedType(name, kind)


def default(name: str, value: Any) -> Any:
    return namedtype.DefaultedNamedType(name, value)


def unread(*numbers: int) -> list[Any]:
    """Optional fields that a peer may send, in this order, and that the examples pass over."""
    return [optional(f"unread_{number}", tagged(number, _Unread())) for number in numbers]


def fields(*members: Any) -> Any:
    return namedtype.NamedTypes(*members)


def choice(*members: Any) -> Any:
    return univ.Choice(componentType=fields(*members))
