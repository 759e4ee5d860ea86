"""ANSI TCAP on the wire (T1.114.3)."""

from typing import Final

from tcap_instance import ber
from tcap_instance.ber import NO_ELEMENT, Reader, element
from tcap_instance.errors import DecodeError
from tcap_instance.tcap.causes import ANSI_CAUSE_CODES, ANSI_PROBLEM_CODES, Problem
from tcap_instance.tcap.codec import (
    Codec,
    checked,
    read_parameter,
    read_user_information,
    unexpected,
    write_user_information,
)
from tcap_instance.tcap.components import Component, Invoke, Reject, Result, ReturnError
from tcap_instance.tcap.errors import StructureError, UnknownTypeError
from tcap_instance.tcap.model import (
    ABORT,
    BEGIN,
    CONTINUE,
    END,
    NOTHING,
    UNIDIRECTIONAL,
    Message,
    Portion,
)

TID_OCTETS: Final = 4
VERSIONS: Final = 0x03  # a bit for T1.114-1996, and one for T1.114-2000

_QUERY_WITHOUT_PERMISSION: Final = 0xE3
_CONVERSATION_WITHOUT_PERMISSION: Final = 0xE6
_PACKAGE_TAGS: Final = {UNIDIRECTIONAL: 0xE1, BEGIN: 0xE2, END: 0xE4, CONTINUE: 0xE5, ABORT: 0xF6}
_WITHOUT_PERMISSION: Final = {
    BEGIN: _QUERY_WITHOUT_PERMISSION,
    CONTINUE: _CONVERSATION_WITHOUT_PERMISSION,
}

_TIDS: Final = 0xC7
_COMPONENTS: Final = 0xE8
_P_ABORT_CAUSE: Final = 0xD7
_ABORT_INFORMATION: Final = 0xF8
_PRIMITIVE_ABORT_INFORMATION: Final = 0xD8

_DIALOGUE_PORTION: Final = 0xF9
_VERSION: Final = 0xDA
_INTEGER_CONTEXT: Final = 0xDB  # each integer form is followed by its object identifier form
_USER_INFORMATION: Final = 0xFD
_INTEGER_SECURITY: Final = 0x80
_CONFIDENTIALITY: Final = 0xA2

_INVOKE_LAST: Final = 0xE9
_RESULT_LAST: Final = 0xEA
_ERROR: Final = 0xEB
_REJECT: Final = 0xEC
_INVOKE_NOT_LAST: Final = 0xED
_RESULT_NOT_LAST: Final = 0xEE
_IDS: Final = 0xCF
_NATIONAL_OPERATION: Final = 0xD0  # each national tag is followed by the private one
_NATIONAL_ERROR: Final = 0xD3
_PROBLEM: Final = 0xD5
_CODE_OCTETS_MAX: Final = 4
_TRANSACTION_PROBLEM_TYPE: Final = 5
_EMPTY_SET: Final = b"\xf2\x00"

_COMPONENT_TYPES: Final[dict[int, type[Component]]] = {
    _INVOKE_LAST: Invoke,
    _INVOKE_NOT_LAST: Invoke,
    _RESULT_LAST: Result,
    _RESULT_NOT_LAST: Result,
    _ERROR: ReturnError,
    _REJECT: Reject,
}


def _tid_octets(kind: int) -> int:
    if kind == UNIDIRECTIONAL:
        return 0
    return 2 * TID_OCTETS if kind == CONTINUE else TID_OCTETS


def _read_name(reader: Reader, integer_tag: int, end: int) -> int | str | None:
    """An optional field that is a number or an object identifier; moves past it."""
    if reader.tag != integer_tag and reader.tag != integer_tag + 1:
        return None
    name: int | str = reader.integer() if reader.tag == integer_tag else reader.oid()
    reader.next(end)
    return name


def _write_name(name: int | str | None, integer_tag: int) -> bytes:
    if name is None:
        return b""
    if isinstance(name, int):
        return ber.integer(name, integer_tag)
    return ber.oid(name, integer_tag + 1)


def _read_portion(reader: Reader) -> Portion:
    end = reader.end
    version: int | None = None
    if reader.enter() == _VERSION:
        if reader.end - reader.start != 1:
            raise DecodeError("the protocol version must have one octet", reader.at)
        version = reader.data[reader.start]
        reader.next(end)
    context = _read_name(reader, _INTEGER_CONTEXT, end)
    information: tuple[bytes, ...] = ()
    if reader.tag == _USER_INFORMATION:
        information = read_user_information(reader)
        reader.next(end)
    security = _read_name(reader, _INTEGER_SECURITY, end)
    confidentiality: bytes | None = None
    if reader.tag == _CONFIDENTIALITY:
        confidentiality = reader.contents()
        reader.next(end)
    if reader.tag != NO_ELEMENT:
        raise UnknownTypeError(f"tag {reader.tag:#04x} has no place in the dialogue", reader.at)
    return Portion(context, information, security, confidentiality, version)


def _read_ids(reader: Reader, fewest: int, most: int) -> bytes:
    if reader.tag != _IDS or not fewest <= reader.end - reader.start <= most:
        raise unexpected(reader, f"component IDs of {fewest} to {most} octets")
    return reader.contents()


def _read_code(reader: Reader, national_tag: int) -> int:
    known = reader.tag == national_tag or reader.tag == national_tag + 1
    if not known or not 1 <= reader.end - reader.start <= _CODE_OCTETS_MAX:
        raise unexpected(reader, f"an operation or error code of 1 to {_CODE_OCTETS_MAX} octets")
    return ber.unsigned(reader.data, reader.start, reader.end)


def _write_code(code: int | str, national: bool, national_tag: int, octets: int) -> bytes:
    if not isinstance(code, int) or not 0 <= code < 1 << 8 * octets:
        raise ValueError(f"the ANSI code {code!r} is not in 0 to {(1 << 8 * octets) - 1}")
    return element(national_tag if national else national_tag + 1, code.to_bytes(octets, "big"))


def _write_parameter(parameter: bytes) -> bytes:
    """Older editions require a parameter set even when it is empty; later ones allow it."""
    return checked(parameter, "parameter") or _EMPTY_SET


class AnsiCodec(Codec):
    def __init__(self) -> None:
        tags = [*_PACKAGE_TAGS.items(), *_WITHOUT_PERMISSION.items()]
        super().__init__(
            "ANSI",
            {tag: kind for kind, tag in tags},
            _COMPONENT_TYPES,
            _COMPONENTS,
            _P_ABORT_CAUSE,
            0,
            ANSI_CAUSE_CODES,
            ANSI_PROBLEM_CODES,
        )

    def _read_message(self, reader: Reader, kind: int) -> Message:
        end = reader.end
        permission = reader.tag not in (_QUERY_WITHOUT_PERMISSION, _CONVERSATION_WITHOUT_PERMISSION)
        message = Message(kind, b"", b"", None, [], permission)
        if reader.enter() != _TIDS:
            raise unexpected(reader, "the transaction IDs")
        if reader.end - reader.start != _tid_octets(kind):
            raise DecodeError(
                f"the transaction IDs must have {_tid_octets(kind)} octets", reader.at
            )
        if kind in (BEGIN, CONTINUE):
            message.otid = reader.data[reader.start : reader.start + TID_OCTETS]
        if kind in (CONTINUE, END, ABORT):
            message.dtid = reader.data[reader.end - TID_OCTETS : reader.end]
        tag = reader.next(end)
        if tag == _DIALOGUE_PORTION:
            after = reader.after
            try:
                message.portion = _read_portion(reader)
            except DecodeError as error:
                message.portion_error = error
            tag = reader.read(after, end)
        if kind != ABORT:
            if tag == _COMPONENTS:
                self._read_components(reader, message.components)
                tag = reader.next(end)
        elif tag == _P_ABORT_CAUSE:
            message.p_abort_cause = reader.integer()
            tag = reader.next(end)
        elif tag in (_ABORT_INFORMATION, _PRIMITIVE_ABORT_INFORMATION):
            message.abort_information = reader.contents()
            tag = reader.next(end)
        if tag != NO_ELEMENT:
            raise unexpected(reader, "the end of the package")
        if kind == UNIDIRECTIONAL and not message.components:
            raise StructureError("a Unidirectional has no components", end)
        return message

    def _find_tid(self, reader: Reader, kind: int, end: int, originating: bool) -> bool:
        if reader.read(reader.start, end) != _TIDS:
            return False
        octets = reader.end - reader.start
        if kind == NOTHING:  # only the length tells which IDs a package of unknown type holds
            kind = CONTINUE if octets > TID_OCTETS else BEGIN
        if octets != _tid_octets(kind):
            return False
        if originating:
            reader.end = reader.start + TID_OCTETS
            return kind in (BEGIN, CONTINUE)
        reader.start = reader.end - TID_OCTETS
        return kind in (CONTINUE, END, ABORT)

    def _read_component(self, reader: Reader, tag: int) -> Component:
        end = reader.end
        if tag in (_INVOKE_LAST, _INVOKE_NOT_LAST):
            return self._read_invoke(reader, tag == _INVOKE_LAST)
        if tag in (_RESULT_LAST, _RESULT_NOT_LAST):
            reader.enter()
            invoke_id = _read_ids(reader, 1, 1)[0]
            return Result(invoke_id, None, read_parameter(reader, end), tag == _RESULT_LAST)
        if tag == _ERROR:
            reader.enter()
            invoke_id = _read_ids(reader, 1, 1)[0]
            national = reader.next(end) == _NATIONAL_ERROR
            code = _read_code(reader, _NATIONAL_ERROR)
            return ReturnError(invoke_id, code, read_parameter(reader, end), national)
        if tag == _REJECT:
            return self._read_reject(reader)
        raise UnknownTypeError(f"tag {tag:#04x} is not that of a component", reader.at)

    def _read_invoke(self, reader: Reader, last: bool) -> Invoke:
        end = reader.end
        ids = b""
        if reader.enter() == _IDS:
            ids = _read_ids(reader, 0, 2)
            reader.next(end)
        national = reader.tag == _NATIONAL_OPERATION
        code = _read_code(reader, _NATIONAL_OPERATION)
        invoke_id = ids[0] if ids else None
        linked_id = ids[1] if len(ids) == 2 else None
        return Invoke(invoke_id, code, read_parameter(reader, end), linked_id, last, national)

    def _read_reject(self, reader: Reader) -> Reject:
        end = reader.end
        reader.enter()
        ids = _read_ids(reader, 0, 1)
        if reader.next(end) != _PROBLEM or reader.end - reader.start != 2:
            raise unexpected(reader, "a problem code of two octets")
        code = ber.unsigned(reader.data, reader.start, reader.end)
        read_parameter(reader, end)
        transaction = code >> 8 == _TRANSACTION_PROBLEM_TYPE
        otherwise = Problem.TRANSACTION_PORTION if transaction else Problem.UNKNOWN
        return self._reject(ids[0] if ids else None, code, otherwise)

    def _derive_invoke_id(self, reader: Reader) -> int | None:
        return _read_ids(reader, 1, 2)[0]

    def frame(
        self, kind: int, otid: bytes, dtid: bytes, portion: bytes, tail: bytes, permission: bool
    ) -> bytes:
        tids = otid if kind in (BEGIN, CONTINUE) else b""
        if kind in (CONTINUE, END, ABORT):
            tids += dtid
        if len(tids) != _tid_octets(kind):
            raise ValueError(f"an ANSI transaction ID must have {TID_OCTETS} octets")
        tag = _PACKAGE_TAGS[kind]
        if not permission:
            tag = _WITHOUT_PERMISSION.get(kind, tag)
        return element(tag, element(_TIDS, tids) + portion + tail)

    def encode_abort_reason(self, p_abort_cause: int | None, information: bytes) -> bytes:
        if p_abort_cause is None and information:
            return element(_ABORT_INFORMATION, checked(information, "user abort information"))
        return super().encode_abort_reason(p_abort_cause, information)

    def encode_portion(self, portion: Portion) -> bytes:
        version = portion.version
        confidentiality = portion.confidentiality
        fields = [
            b"" if version is None else element(_VERSION, ber.OCTETS[version]),
            _write_name(portion.context, _INTEGER_CONTEXT),
            write_user_information(_USER_INFORMATION, portion.user_information),
            _write_name(portion.security, _INTEGER_SECURITY),
            b"" if confidentiality is None else element(_CONFIDENTIALITY, confidentiality),
        ]
        return element(_DIALOGUE_PORTION, b"".join(fields))

    def _write_invoke(self, invoke: Invoke) -> bytes:
        ids = b""
        if invoke.linked_id is not None:
            ids = self._id_octet(invoke.invoke_id) + self._id_octet(invoke.linked_id)
        elif invoke.invoke_id is not None:
            ids = self._id_octet(invoke.invoke_id)
        code = _write_code(invoke.code, invoke.national, _NATIONAL_OPERATION, 2)
        body = element(_IDS, ids) + code + _write_parameter(invoke.parameter)
        return element(_INVOKE_LAST if invoke.last else _INVOKE_NOT_LAST, body)

    def _write_result(self, result: Result) -> bytes:
        body = element(_IDS, self._id_octet(result.invoke_id)) + _write_parameter(result.parameter)
        return element(_RESULT_LAST if result.last else _RESULT_NOT_LAST, body)

    def _write_error(self, error: ReturnError) -> bytes:
        ids = element(_IDS, self._id_octet(error.invoke_id))
        code = _write_code(error.code, error.national, _NATIONAL_ERROR, 1)
        return element(_ERROR, ids + code + _write_parameter(error.parameter))

    def _write_reject(self, invoke_id: int | None, problem_code: int) -> bytes:
        ids = element(_IDS, b"" if invoke_id is None else self._id_octet(invoke_id))
        problem = element(_PROBLEM, problem_code.to_bytes(2, "big"))
        return element(_REJECT, ids + problem + _EMPTY_SET)


ANSI: Final = AnsiCodec()
