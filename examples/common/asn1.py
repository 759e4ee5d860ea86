"""Shorthand for pyasn1, so that a type reads much as it does in its standard.

pyasn1 ships no type hints, which is why its subclasses carry an `ignore`.
"""

from typing import Any, Self

from pyasn1.codec.native import decoder
from pyasn1.type import constraint, namedtype, tag, univ

from tcap_cluster import Operation


class Sequence(univ.Sequence):  # type: ignore[misc]
    extensible = True  # so a type need only name the fields that we use

    @classmethod
    def of(cls, **fields: object) -> Self:
        """A value made from plain Python: bytes, numbers, and lists and dicts of them."""
        value: Self = decoder.decode(fields, asn1Spec=cls())
        return value

    @classmethod
    def decode(cls, element: bytes) -> Self:
        """Read one as if it were an operation's argument. Raises DecodeError."""
        value: Self = Operation(0, argument=cls).decode_argument(element)
        return value


class OctetString(univ.OctetString):  # type: ignore[misc]
    pass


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


def fields(*members: Any) -> Any:
    return namedtype.NamedTypes(*members)


def choice(*members: Any) -> Any:
    return univ.Choice(componentType=fields(*members))
