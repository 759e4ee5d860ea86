"""The codecs on generated messages, and on damaged ones."""

from hypothesis import given, settings
from hypothesis import strategies as st
from pyasn1.codec.ber import decoder, encoder
from pyasn1.codec.native import decoder as native
from pyasn1.type import univ

from tcap_instance import ber
from tcap_instance.tcap import model
from tcap_instance.tcap.ansi import ANSI
from tcap_instance.tcap.causes import PROBLEMS
from tcap_instance.tcap.components import Invoke, Reject, Result, ReturnError
from tcap_instance.tcap.itu import ITU
from tcap_instance.tcap.model import Message, Portion
from tests.instance.tcap import hostile, q773
from tests.instance.tcap.wire import ANSI_WIRE, ITU_WIRE, endless, octets, tlv

KINDS = {
    model.UNIDIRECTIONAL: "unidirectional",
    model.BEGIN: "begin",
    model.CONTINUE: "continue_",
    model.END: "end",
    model.ABORT: "abort",
}
PORTION_FIELDS = (
    *("context", "user_information", "security", "confidentiality"),
    *("version", "apdu", "refused", "by_provider", "diagnostic"),
)

numbers = st.integers(1 - 2**63, 2**63 - 1)  # pyasn1 pads -2**63 to nine octets, past our limit
oids = st.builds(
    lambda root, arcs: ".".join(map(str, [*root, *arcs])),
    st.tuples(st.integers(0, 1), st.integers(0, 39)) | st.tuples(st.just(2), st.integers(0, 9999)),
    st.lists(st.integers(0, 2**35), max_size=6),
)
strings = (st.binary(max_size=8) | st.integers(100, 300).map(bytes)).map(lambda s: tlv(4, s))
information = st.lists(strings.map(lambda s: tlv(0x28, "06022a03", tlv(0xA0, s))), max_size=2).map(
    tuple
)


def rejects(wire, ids):
    return st.builds(
        lambda invoke_id, problem: Reject(invoke_id, problem, PROBLEMS[problem][1]),
        st.none() | ids,
        st.sampled_from(list(wire.problems)),
    )


@st.composite
def messages(draw, tids, components, portions):
    kind = draw(st.sampled_from(list(KINDS)))
    otid = draw(tids) if kind in (model.BEGIN, model.CONTINUE) else b""
    dtid = draw(tids) if kind in (model.CONTINUE, model.END, model.ABORT) else b""
    message = Message(kind, otid, dtid, draw(st.none() | portions(kind)), [])
    if kind != model.ABORT:
        fewest = int(kind == model.UNIDIRECTIONAL)
        message.components = draw(st.lists(components, min_size=fewest, max_size=4))
    elif message.portion is None:
        message.p_abort_cause = draw(st.none() | st.integers(0, 127))
    return message


def itu_portions(kind):
    common = {"context": oids, "user_information": information}
    common["version"] = st.sampled_from([None, 0x80, 0x40, 0xC0])
    flag = st.booleans()
    if kind in (model.UNIDIRECTIONAL, model.BEGIN):
        apdu = model.AARQ if kind == model.BEGIN else model.AUDT
        return st.builds(Portion, apdu=st.just(apdu), **common)
    answer = {"refused": flag, "by_provider": flag, "diagnostic": st.integers(0, 2)}
    return st.builds(Portion, apdu=st.just(model.AARE), **answer, **common) | st.builds(
        Portion, apdu=st.just(model.ABRT), by_provider=flag, user_information=information
    )


itu_ids, itu_codes, parameters = st.integers(-128, 127), numbers | oids, st.just(b"") | strings
itu_messages = messages(
    st.binary(min_size=1, max_size=4),
    st.builds(Invoke, itu_ids, itu_codes, parameters, st.none() | itu_ids)
    | st.builds(Result, itu_ids, itu_codes, strings, st.booleans())
    | st.builds(Result, itu_ids, last=st.booleans())
    | st.builds(ReturnError, itu_ids, itu_codes, parameters)
    | rejects(ITU_WIRE, itu_ids),
    itu_portions,
)

octet, sets, names = st.integers(0, 255), strings.map(lambda s: tlv(0xF2, s)), numbers | oids
ansi_messages = messages(
    st.binary(min_size=4, max_size=4),
    st.builds(
        Invoke, octet, st.integers(0, 0xFFFF), sets, st.none() | octet, st.booleans(), st.booleans()
    )
    | st.builds(Invoke, st.none(), st.integers(0, 0xFFFF), sets)
    | st.builds(Result, octet, st.none(), sets, st.booleans())
    | st.builds(ReturnError, octet, octet, sets, st.booleans())
    | rejects(ANSI_WIRE, octet),
    lambda kind: st.builds(
        Portion,
        st.none() | names,
        information,
        st.none() | names,
        st.none() | strings,
        st.none() | octet,
    ),
)


def plain(message):
    portion = message.portion and [getattr(message.portion, name) for name in PORTION_FIELDS]
    header = message.kind, message.otid, message.dtid, message.p_abort_cause
    return header, portion, message.components


def present(**fields):
    return {name: value for name, value in fields.items() if value is not None and value != []}


def component_value(component):
    if isinstance(component, Reject):
        tag, _, specifier = octets(ITU_WIRE.problems[component.problem])
        derivable = present(derivable=component.invoke_id) or {"not_derivable": ""}
        return {"reject": {"id": derivable, "problem": {f"type{tag & 3}": specifier}}}
    code = {"global_" if isinstance(component.code, str) else "local": component.code}
    parameter = ber.contents(component.parameter) if component.parameter else None
    body = present(code=code, parameter=parameter)
    if isinstance(component, Result):
        value = present(id=component.invoke_id, result=body if component.parameter else None)
        return {"result_last" if component.last else "result_not_last": value}
    if isinstance(component, ReturnError):
        return {"error": {"id": component.invoke_id, **body}}
    return {"invoke": present(id=component.invoke_id, linked_id=component.linked_id, **body)}


def portion_value(portion):
    items = [
        {"direct_reference": "1.2.3", "value": ber.contents(ber.contents(ber.contents(item)[4:]))}
        for item in portion.user_information
    ]
    version = portion.version and f"{portion.version:08b}".rstrip("0")
    fields = present(version=version, context=portion.context, information=items)
    apdu = {"request": fields}
    if portion.apdu == model.AARE:
        diagnostic = {"provider" if portion.by_provider else "user": portion.diagnostic}
        apdu = {"response": {**fields, "result": int(portion.refused), "diagnostic": diagnostic}}
    elif portion.apdu == model.ABRT:
        apdu = {"abort": {**fields, "source": int(portion.by_provider)}}
    syntax = q773.UNIDIALOGUE_AS if portion.apdu == model.AUDT else q773.DIALOGUE_AS
    return {"direct_reference": syntax, "value": apdu}


def in_pyasn1(message):
    fields = present(
        otid=message.otid or None,
        dtid=message.dtid or None,
        cause=message.p_abort_cause,
        portion=message.portion and portion_value(message.portion),
        components=[component_value(each) for each in message.components],
    )
    return native.decode({KINDS[message.kind]: fields}, asn1Spec=q773.MESSAGE)


def relengthed(data, random):
    """The same elements, with each constructed one's length in a random form."""
    out = []
    for element in ber.split(data):
        tag, body = element[0], ber.contents(element)
        if tag & 0x20 and tag != 0xBE:  # user information is compared octet for octet
            body = relengthed(body, random)
            padded = octets(tag, 0x84, len(body).to_bytes(4), body)
            element = random.choice([tlv(tag, body), endless(tag, body), padded])
        out.append(element)
    return b"".join(out)


@settings(max_examples=200)
@given(itu_messages, st.randoms(use_true_random=True))
def test_itu_agrees_with_the_q773_schema(message, random):
    theirs = encoder.encode(in_pyasn1(message))
    ours, rest = decoder.decode(ITU.encode(message), asn1Spec=q773.MESSAGE)
    assert (encoder.encode(ours), rest) == (theirs, b"")
    assert plain(ITU.decode(theirs)) == plain(ITU.decode(relengthed(theirs, random)))
    assert plain(ITU.decode(theirs)) == plain(message)


@given(ansi_messages)
def test_ansi_reads_what_it_writes(message):
    assert plain(ANSI.decode(ANSI.encode(message))) == plain(message)


@given(numbers, oids)
def test_integers_and_object_identifiers_agree_with_pyasn1(number, dotted):
    assert decoder.decode(ber.integer(number)) == (number, b"")
    assert ber.decode_integer(ber.integer(number)) == number
    assert ber.oid(dotted) == encoder.encode(univ.ObjectIdentifier(dotted))
    assert ber.only_element(ber.oid(dotted)).oid() == dotted


wires = st.sampled_from([ITU_WIRE, ANSI_WIRE])
edits = st.lists(
    st.tuples(st.integers(0, 255), st.integers(0, 2), st.binary(max_size=2)), max_size=3
)


@settings(max_examples=500)
@given(wires, st.integers(0, 99), edits)
def test_damaged_messages_raise_only_the_decode_error(wire, choice, edits):
    seeds = hostile.seeds(wire)
    data = bytearray(seeds[choice % len(seeds)])
    for at, count, replacement in edits:
        at %= len(data)
        data[at : at + count] = replacement
    hostile.check(wire, bytes(data))


def test_messages_cut_short_raise_only_the_decode_error(wire):
    for seed in hostile.seeds(wire):
        for size in range(len(seed) + 1):
            hostile.check(wire, seed[:size])
