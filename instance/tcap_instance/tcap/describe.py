"""A message as plain data, for people and for JSON."""

from tcap_instance.tcap.ansi import ANSI
from tcap_instance.tcap.causes import AbortCause
from tcap_instance.tcap.codec import Codec
from tcap_instance.tcap.components import Component, Invoke, Malformed, Reject, Result, ReturnError
from tcap_instance.tcap.itu import ITU
from tcap_instance.tcap.model import (
    AARE,
    AARQ,
    ABORT,
    ABRT,
    AUDT,
    BEGIN,
    CONTINUE,
    END,
    UNIDIRECTIONAL,
    USER_DEFINED,
    Message,
    Portion,
)

_PRIVATE_CLASS = 0xC0  # of every ANSI tag; ITU's messages are of the application class

_TYPES = {  # ITU, ANSI
    UNIDIRECTIONAL: ("unidirectional", "unidirectional"),
    BEGIN: ("begin", "query"),
    CONTINUE: ("continue", "conversation"),
    END: ("end", "response"),
    ABORT: ("abort", "abort"),
}
_APDUS = {
    AARQ: "request",
    AARE: "response",
    ABRT: "abort",
    AUDT: "unidialogue",
    USER_DEFINED: "user-defined",
}


def codec_of(data: bytes) -> Codec:
    """That of a message's variant, which its tag tells."""
    return ANSI if data and data[0] >= _PRIVATE_CLASS else ITU


def describe(data: bytes) -> dict[str, object]:
    """Decode an ITU or ANSI message. Raises DecodeError for any flaw."""
    codec = codec_of(data)
    ansi = codec is ANSI
    message = codec.decode(data)
    if message.portion_error is not None:
        raise message.portion_error
    portion = message.portion
    code = message.p_abort_cause
    return {
        "variant": codec.name.lower(),
        "type": _type(message, ansi),
        "otid": message.otid.hex() or None,
        "dtid": message.dtid.hex() or None,
        "application_context": portion.context if portion else None,
        "dialogue": _portion(portion, ansi) if portion else None,
        "p_abort_cause": code,
        "p_abort_reason": None if code is None else str(codec.causes.get(code, AbortCause.UNKNOWN)),
        "user_abort_information": message.abort_information.hex() or None,
        "components": [_component(component, ansi) for component in message.components],
    }


def _type(message: Message, ansi: bool) -> str:
    name = _TYPES[message.kind][ansi]
    if ansi and message.kind in (BEGIN, CONTINUE):
        return f"{name}-{'with' if message.permission else 'without'}-permission"
    return name


def _portion(portion: Portion, ansi: bool) -> dict[str, object]:
    fields: dict[str, object] = {} if ansi else {"type": _APDUS[portion.apdu]}
    fields["protocol_version"] = None if portion.version is None else f"{portion.version:02x}"
    if ansi:
        confidentiality = portion.confidentiality
        fields["security"] = portion.security
        fields["confidentiality"] = None if confidentiality is None else confidentiality.hex()
    if portion.apdu in (AARE, ABRT):
        fields["source"] = "provider" if portion.by_provider else "user"
    if portion.apdu == AARE:
        fields["result"] = "rejected" if portion.refused else "accepted"
        fields["diagnostic"] = portion.diagnostic
    fields["user_information"] = [item.hex() for item in portion.user_information]
    return fields


def _component(component: Component, ansi: bool) -> dict[str, object]:
    if isinstance(component, Malformed):
        raise component.error
    fields: dict[str, object] = {
        "type": "error",
        "invoke_id": component.invoke_id,
        "linked_id": None,
        "code": None,
    }
    if isinstance(component, Invoke):
        fields["type"] = "invoke" if component.last else "invoke-not-last"
        fields["linked_id"] = component.linked_id
    elif isinstance(component, Result):
        fields["type"] = "result-last" if component.last else "result-not-last"
    elif isinstance(component, Reject):
        fields["type"] = "reject"
        fields["problem"] = str(component.problem)
        fields["problem_code"] = component.problem_code
    if isinstance(component, Invoke | Result | ReturnError):
        fields["code"] = component.code
        fields["parameter"] = component.parameter.hex() or None
    if ansi and isinstance(component, Invoke | ReturnError):
        fields["code_kind"] = "national" if component.national else "private"
    return fields
