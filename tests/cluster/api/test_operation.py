"""Typed parameters: extensions on the way in, and plain Python values on the way out."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyasn1.type import tag, univ
from pyasn1.type.namedtype import NamedType, NamedTypes, OptionalNamedType

from tcap_cluster import DecodeError, Operation, RequestError
from tcap_instance.ber import element


def context(number):
    return tag.Tag(tag.tagClassContext, tag.tagFormatSimple, number)


class Open(univ.Sequence):
    extensible = True
    componentType = NamedTypes(
        NamedType("number", univ.Integer()),
        OptionalNamedType("far", univ.Integer().subtype(implicitTag=context(200))),
    )


class Either(univ.Choice):
    componentType = NamedTypes(NamedType("open", Open()), NamedType("flag", univ.Boolean()))


class Closed(univ.Sequence):
    componentType = NamedTypes(
        OptionalNamedType("implicit", Open().subtype(implicitTag=context(0))),
        OptionalNamedType("explicit", Either().subtype(explicitTag=context(1))),
        OptionalNamedType(
            "many", univ.SequenceOf(componentType=Open()).subtype(implicitTag=context(2))
        ),
        OptionalNamedType("bare", Either()),
    )


OPERATION = Operation(1, argument=Open, result=Closed)
EXTENDED = bytes.fromhex("020105 9f6301ff")


@pytest.mark.parametrize(
    "parameter",
    [
        "300a 020105 9f81480107 8500",  # after what is known
        "300e 8500 020105 9f814900 9f81480107",  # among it
        "300a 020105 9f81480107 0200",  # with the tag of an earlier field
        "3080 020105 a580 0400 0000 9f81480107 0000",  # in indefinite lengths
    ],
)
def test_an_extensible_type_passes_over_fields_that_it_does_not_know(parameter):
    value = OPERATION.decode_argument(bytes.fromhex(parameter))
    assert (value["number"], value["far"]) == (5, 7)


def test_it_does_so_at_any_depth():
    inner = element(0x30, EXTENDED)
    fields = element(0xA0, EXTENDED) + element(0xA1, inner) + element(0xA2, inner * 2) + inner
    value = OPERATION.decode_result(element(0x30, fields))
    found = [value["implicit"], value["explicit"]["open"], *value["many"], value["bare"]["open"]]
    assert [each["number"] for each in found] == [5] * 5


def test_all_else_is_still_mistyped():
    for parameter in ("3002 8500", "3103 020105", "3004 020105 85", "3003 020105 00", "0400"):
        with pytest.raises(DecodeError):
            OPERATION.decode_argument(bytes.fromhex(parameter))
    with pytest.raises(DecodeError):
        OPERATION.decode_result(bytes.fromhex("3002 8500"))


@given(st.binary(max_size=20))
def test_any_contents_decode_or_raise_decode_error(contents):
    try:
        assert OPERATION.decode_argument(element(0x30, contents))["number"].isValue
    except DecodeError as error:
        assert "Open" in str(error)


@pytest.mark.parametrize(
    ("value", "advice"),
    [
        ({"implicit": {"number": 1, "fra": 2}}, "Open has no field 'fra': it has number, far"),
        ({"many": [{"number": 1}, {"far": 2}]}, "Open needs the field 'number'"),
        ({"bare": {"flag": True, "open": {"number": 1}}}, "Either is a CHOICE: give one of"),
        (5, "give a dict for Closed, not int"),
        ({"implicit": {"number": "five"}}, "does not fit Closed"),
    ],
)
def test_a_plain_value_of_the_wrong_shape_says_what_is_wrong(value, advice):
    with pytest.raises(RequestError, match=advice):
        OPERATION.encode_result(value)


def test_a_plain_value_of_the_right_shape():
    value = {"explicit": {"flag": False}, "many": [{"number": 1}]}
    assert OPERATION.encode_result(value) == bytes.fromhex("300c a103010100 a205 3003020101")
