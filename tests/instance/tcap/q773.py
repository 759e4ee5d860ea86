"""The ASN.1 modules of Q.773 clause 3 for pyasn1: a second opinion on the ITU codec."""

from pyasn1.type import namedtype, tag, univ
from pyasn1.type.constraint import ValueRangeConstraint, ValueSizeConstraint

APPLICATION, CONTEXT = tag.tagClassApplication, tag.tagClassContext
DIALOGUE_AS, UNIDIALOGUE_AS = "0.0.17.773.1.1.1", "0.0.17.773.1.2.1"


def implicit(number, schema, tag_class=CONTEXT):
    return schema.subtype(implicitTag=tag.Tag(tag_class, tag.tagFormatSimple, number))


def explicit(number, schema, tag_class=CONTEXT):
    return schema.subtype(explicitTag=tag.Tag(tag_class, tag.tagFormatConstructed, number))


def _fields(fields):
    """A field whose schema is in a list is OPTIONAL."""
    return namedtype.NamedTypes(
        *(
            namedtype.OptionalNamedType(name, schema[0])
            if isinstance(schema, list)
            else namedtype.NamedType(name, schema)
            for name, schema in fields.items()
        )
    )


def sequence(**fields):
    return univ.Sequence(componentType=_fields(fields))


def choice(**fields):
    return univ.Choice(componentType=_fields(fields))


def external(value):
    fields = sequence(direct_reference=univ.ObjectIdentifier(), value=explicit(0, value))
    return implicit(8, fields, tag.tagClassUniversal)


_version = [implicit(0, univ.BitString())]
_context = explicit(1, univ.ObjectIdentifier())
_information = [implicit(30, univ.SequenceOf(componentType=external(univ.OctetString())))]

# AUDT has the tag and the fields of AARQ; the abstract syntax tells them apart.
_request = sequence(version=_version, context=_context, information=_information)
_response = sequence(
    version=_version,
    context=_context,
    result=explicit(2, univ.Integer()),
    diagnostic=explicit(
        3, choice(user=explicit(1, univ.Integer()), provider=explicit(2, univ.Integer()))
    ),
    information=_information,
)
_abort = sequence(source=implicit(0, univ.Integer()), information=_information)
_apdu = choice(
    request=implicit(0, _request, APPLICATION),
    response=implicit(1, _response, APPLICATION),
    abort=implicit(4, _abort, APPLICATION),
)
_portion = explicit(11, external(_apdu), APPLICATION)

_invoke_id = univ.Integer(subtypeSpec=ValueRangeConstraint(-128, 127))
_code = choice(local=univ.Integer(), global_=univ.ObjectIdentifier())
_parameter = univ.OctetString()  # stands for ANY
_result = sequence(id=_invoke_id, result=[sequence(code=_code, parameter=_parameter)])
_problem = choice(**{f"type{number}": implicit(number, univ.Integer()) for number in range(4)})
_invoke = sequence(
    id=_invoke_id, linked_id=[implicit(0, _invoke_id)], code=_code, parameter=[_parameter]
)
_reject = sequence(id=choice(derivable=_invoke_id, not_derivable=univ.Null()), problem=_problem)
_component = choice(
    invoke=implicit(1, _invoke),
    result_last=implicit(2, _result),
    error=implicit(3, sequence(id=_invoke_id, code=_code, parameter=[_parameter])),
    reject=implicit(4, _reject),
    result_not_last=implicit(7, _result),
)
_components = implicit(12, univ.SequenceOf(componentType=_component), APPLICATION)

_tid = univ.OctetString(subtypeSpec=ValueSizeConstraint(1, 4))
_otid, _dtid = implicit(8, _tid, APPLICATION), implicit(9, _tid, APPLICATION)
_rest = {"portion": [_portion], "components": [_components]}
_cause = implicit(10, univ.Integer(), APPLICATION)

MESSAGE = choice(
    unidirectional=implicit(1, sequence(portion=[_portion], components=_components), APPLICATION),
    begin=implicit(2, sequence(otid=_otid, **_rest), APPLICATION),
    end=implicit(4, sequence(dtid=_dtid, **_rest), APPLICATION),
    continue_=implicit(5, sequence(otid=_otid, dtid=_dtid, **_rest), APPLICATION),
    abort=implicit(7, sequence(dtid=_dtid, cause=[_cause], portion=[_portion]), APPLICATION),
)
