"""Wireshark dissects every kind of message that a dialogue emits, to the values we meant."""

from tcap_instance.tcap.causes import AbortCause
from tcap_instance.tcap.model import Portion
from tests import tshark
from tests.instance.tcap.rig import Rig
from tests.instance.tcap.wire import (
    ANSI_WIRE,
    CONTEXT,
    EXTERNAL,
    ITU_WIRE,
    OURS,
    PARAMETER,
    THEIRS,
    aarq,
    octets,
    tlv,
)

US, THEM = OURS.hex(), THEIRS.hex()
INFORMED = Portion(user_information=(EXTERNAL,))
PRESENT = "1"


def assert_dissected(protocol, cases):
    """Each case is a message and its fields. A field that only other cases name must be absent."""
    names = sorted({name for _, fields in cases for name in fields})
    rows = tshark.dissect([data for data, _ in cases], *(f"{protocol}.{name}" for name in names))
    for (data, fields), row in zip(cases, rows, strict=True):
        found = {name: value for name, value in zip(names, row.values(), strict=True) if value}
        assert found == {name: str(value) for name, value in fields.items()}, data.hex()


def new(wire, **options):
    return Rig(wire, restoring=False).configure(**options)


def begun(wire, portion=b""):
    rig = new(wire)
    rig.receive(wire.begin(THEIRS, portion=portion))
    return rig


def itu_dialogue_cases():
    wire = ITU_WIRE
    named = {"application_context_name": CONTEXT, "protocol_version": "80"}
    informed = {"user_information": 1}
    accepted = {"dtid": THEM, **named, "result": 0, "dialogue_service_user": 0}
    end, abort = {"end_element": PRESENT}, {"abort_element": PRESENT, "dtid": THEM}
    begin, continue_ = ({f"{name}_element": PRESENT, "otid": US} for name in ("begin", "continue"))

    rig = new(wire)
    rig.invoke(7, b"", rig.now, operation_class=4)
    invoke = {"invoke_element": PRESENT, "invokeID": 1, "localValue": 7}
    yield (
        rig.unidirectional(Portion(CONTEXT)),
        {"unidirectional_element": PRESENT, **named, **invoke},
    )
    yield new(wire).begin(0), begin
    yield new(wire).begin(0, Portion(CONTEXT, (EXTERNAL,))), begin | named | informed
    unversioned = new(wire, send_protocol_version=False).begin(0, Portion(CONTEXT))
    yield unversioned, begin | {"application_context_name": CONTEXT}
    rig = begun(wire, aarq())
    yield rig.continue_(0, INFORMED), continue_ | accepted | informed
    yield rig.continue_(0, INFORMED), continue_ | {"dtid": THEM}
    yield rig.abort(portion=INFORMED), abort | {"abort_source": 0} | informed
    yield begun(wire, aarq()).end(), end | accepted
    yield begun(wire).end(), end | {"dtid": THEM}
    yield begun(wire).abort(), abort
    yield begun(wire).abort(portion=INFORMED), abort
    refused = abort | named | {"result": 1}
    for cause, code in ((AbortCause.DIALOGUE_REFUSED, 1), (AbortCause.CONTEXT_NOT_SUPPORTED, 2)):
        yield begun(wire, aarq()).abort(cause), refused | {"dialogue_service_user": code}
    version_2 = wire.begin(THEIRS, portion=aarq(version="80020640"))
    yield new(wire).receive(version_2).reply, refused | {"dialogue_service_provider": 2}
    yield new(wire).receive(wire.begin(THEIRS, portion="6b00")).reply, abort | {"abort_source": 1}
    for cause, code in wire.causes.items():
        yield begun(wire).abort(cause), abort | {"p_abortCause": code}


def component_case(wire, request, envelope, **fields):
    rig = begun(wire)
    rig.engine.reconfigure(new(wire, unsolicited_results=True).engine.options)
    request(rig)
    return rig.end(), envelope | fields


def itu_component_cases():
    def case(request, element, **fields):
        envelope = {"end_element": PRESENT, "dtid": THEM, f"{element}_element": PRESENT}
        return component_case(ITU_WIRE, request, envelope, **fields)

    long = tlv(0x30, tlv(4, bytes(400)))
    yield case(lambda rig: rig.invoke(300, long, 0), "invoke", invokeID=1, localValue=300)
    yield case(
        lambda rig: rig.invoke("1.2.3", b"", 0, linked_id=-2, invoke_id=-1),
        "invoke",
        invokeID=-1,
        linkedID=-2,
        globalValue="1.2.3",
    )
    yield case(lambda rig: rig.result(3, 7, b""), "returnResultLast", invokeID=3)
    yield case(
        lambda rig: rig.result(3, 7, PARAMETER, last=False),
        "returnResultNotLast",
        invokeID=3,
        localValue=7,
    )
    # Without a user such as MAP, tshark does not show an error's code.
    yield case(lambda rig: rig.error(3, 9, b""), "returnError", invokeID=3)
    kinds = ["generalProblem", "invokeProblem", "returnResultProblem", "returnErrorProblem"]
    for problem, encoded in ITU_WIRE.problems.items():
        tag, _, code = octets(encoded)
        fields = {"derivable": 3, kinds[tag & 3]: code}
        yield case(lambda rig, p=problem: rig.reject(3, p, 0), "reject", **fields)
    rig = new(ITU_WIRE)
    rig.receive(ITU_WIRE.begin(THEIRS, "a5 00"))
    stored = {"reject_element": PRESENT, "not_derivable_element": PRESENT, "generalProblem": 0}
    yield rig.end(), {"end_element": PRESENT, "dtid": THEM} | stored


def test_itu():
    assert_dissected("tcap", [*itu_dialogue_cases(), *itu_component_cases()])


def ansi_package_cases():
    wire = ANSI_WIRE

    def package(name, identifier, **fields):
        return {f"{name}_element": PRESENT, "identifier": identifier, **fields}

    rig = new(wire)
    rig.invoke(0x0901, b"", rig.now, operation_class=4)
    invoke = {"invokeLast_element": PRESENT, "componentIDs": "01", "private": 0x0901}
    yield rig.unidirectional(), package("unidirectional", "<MISSING>", **invoke)
    numbers = Portion(5, (EXTERNAL,), 7, octets("80 01 09"))
    fields = {"integerSecurityId": 7, "integerConfidentialityId": 9, "userInformation": 1}
    fields |= {"version": "03", "integerApplicationId": 5}
    yield new(wire).begin(0, numbers), package("queryWithPerm", US, **fields)
    fields = {"version": "03", "objectApplicationId": "1.2.3", "objectSecurityId": "1.2.4"}
    names = Portion("1.2.3", security="1.2.4")
    yield new(wire).begin(0, names, False), package("queryWithoutPerm", US, **fields)
    yield begun(wire).continue_(0), package("conversationWithPerm", US + THEM)
    yield begun(wire).continue_(0, None, False), package("conversationWithoutPerm", US + THEM)
    yield begun(wire).end(), package("response", THEM)
    yield begun(wire).abort(), package("abort", THEM)
    informed = package("abort", THEM, userInformation_element=PRESENT)
    yield begun(wire).abort(portion=INFORMED), informed
    refusal = begun(wire, tlv(0xF9, "db0105")).abort(AbortCause.CONTEXT_NOT_SUPPORTED)
    yield refusal, package("abort", THEM, integerApplicationId=5)
    for cause, code in wire.causes.items():
        yield begun(wire).abort(cause), package("abort", THEM, abortCause=code)


def ansi_component_cases():
    """All but a national error code: tshark 4.0 wants an INTEGER inside that primitive element."""

    def case(request, element, **fields):
        envelope = {"response_element": PRESENT, "identifier": THEM, f"{element}_element": PRESENT}
        return component_case(ANSI_WIRE, request, envelope, **fields)

    # tshark reads an outcome by the last invoke of its transaction, and shows that one's code.
    code = {"private": 0x0901}
    answer = {"componentID": "c8", **code}
    yield case(lambda rig: rig.invoke(0x0901, b"", 0), "invokeLast", componentIDs="01", **code)
    yield case(lambda rig: rig.result(200, 7, PARAMETER), "returnResultLast", **answer)
    yield case(lambda rig: rig.result(200, 7, b"", False), "returnResultNotLast", **answer)
    yield case(lambda rig: rig.error(200, 129, b""), "returnError", ec_private=129, **answer)
    for problem, encoded in ANSI_WIRE.problems.items():
        fields = {"componentID": "03", "rejectProblem": int.from_bytes(octets(encoded))}
        yield case(lambda rig, p=problem: rig.reject(3, p, 0), "reject", **fields)
    yield case(
        lambda rig: rig.invoke(0x0701, b"", 0, linked_id=4, last=False, national=True),
        "invokeNotLast",
        componentIDs="0104",
        national=0x0701,
    )


def test_ansi():
    assert_dissected("ansi_tcap", [*ansi_package_cases(), *ansi_component_cases()])
