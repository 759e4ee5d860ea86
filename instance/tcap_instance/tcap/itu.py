"""ITU TCAP on the wire: the transaction and component portions (Q.773 3.1)."""

from typing import Final

from tcap_instance import ber
from tcap_instance.ber import INTEGER, NO_ELEMENT, NULL, OID, SEQUENCE, Reader, element
from tcap_instance.errors import DecodeError
from tcap_instance.tcap import itu_portion
from tcap_instance.tcap.causes import ITU_CAUSE_CODES, ITU_PROBLEM_CODES, Problem
from tcap_instance.tcap.codec import Codec, checked, read_parameter, unexpected
from tcap_instance.tcap.components import Component, Invoke, Reject, Result, ReturnError
from tcap_instance.tcap.errors import StructureError, UnknownTypeError
from tcap_instance.tcap.itu_portion import DIALOGUE_PORTION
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
from tcap_instance.tid import TID_OCTETS_MAX

_MESSAGE_TAGS: Final = {UNIDIRECTIONAL: 0x61, BEGIN: 0x62, END: 0x64, CONTINUE: 0x65, ABORT: 0x67}

_OTID: Final = 0x48
_DTID: Final = 0x49
_P_ABORT_CAUSE: Final = 0x4A
_COMPONENTS: Final = 0x6C
_TRANSACTION_ELEMENTS_MAX: Final = 4

_INVOKE: Final = 0xA1
_RESULT_LAST: Final = 0xA2
_ERROR: Final = 0xA3
_REJECT: Final = 0xA4
_RESULT_NOT_LAST: Final = 0xA7
_LINKED_ID: Final = 0x80
_GENERAL_PROBLEM: Final = 0x80  # those of an invoke, a result and an error follow it
_ERROR_PROBLEM: Final = 0x83

_COMPONENT_TYPES: Final[dict[int, type[Component]]] = {
    _INVOKE: Invoke,
    _RESULT_LAST: Result,
    _RESULT_NOT_LAST: Result,
    _ERROR: ReturnError,
    _REJECT: Reject,
}


def _has_otid(kind: int) -> bool:
    return kind in (BEGIN, CONTINUE, NOTHING)


def _has_dtid(kind: int) -> bool:
    return kind != BEGIN and kind != UNIDIRECTIONAL


def _read_tid(reader: Reader, tag: int, wanted: str) -> bytes:
    if reader.tag != tag:
        raise unexpected(reader, wanted)
    if not 1 <= reader.end - reader.start <= TID_OCTETS_MAX:
        raise DecodeError(f"{wanted} must have 1 to {TID_OCTETS_MAX} octets", reader.at)
    return reader.contents()


def _write_tid(tag: int, tid: bytes) -> bytes:
    if not 1 <= len(tid) <= TID_OCTETS_MAX:
        raise ValueError(f"a transaction ID must have 1 to {TID_OCTETS_MAX} octets")
    return element(tag, tid)


def _read_id(reader: Reader, tag: int) -> int:
    if reader.tag != tag or reader.start == reader.end:
        raise unexpected(reader, "an invoke ID")
    invoke_id = reader.integer()  # judged by value, not by length: pyasn1 writes -128 as FF 80
    if not -128 <= invoke_id <= 127:
        raise StructureError(f"invoke ID {invoke_id} is not in -128 to 127", reader.at)
    return invoke_id


def _read_code(reader: Reader) -> int | str:
    if reader.tag == INTEGER:
        return reader.integer()
    if reader.tag == OID:
        return reader.oid()
    raise unexpected(reader, "an operation or error code")


def _write_code(code: int | str) -> bytes:
    return ber.integer(code) if isinstance(code, int) else ber.oid(code)


class ItuCodec(Codec):
    def __init__(self) -> None:
        kinds = {tag: kind for kind, tag in _MESSAGE_TAGS.items()}
        super().__init__(
            "ITU",
            kinds,
            _COMPONENT_TYPES,
            _COMPONENTS,
            _P_ABORT_CAUSE,
            -128,
            ITU_CAUSE_CODES,
            ITU_PROBLEM_CODES,
        )

    def _read_message(self, reader: Reader, kind: int) -> Message:
        end = reader.end
        message = Message(kind, b"", b"", None, [])
        tag = reader.enter()
        if _has_otid(kind):
            message.otid = _read_tid(reader, _OTID, "the originating transaction ID")
            tag = reader.next(end)
        if _has_dtid(kind):
            message.dtid = _read_tid(reader, _DTID, "the destination transaction ID")
            tag = reader.next(end)
        if tag == DIALOGUE_PORTION:
            after = reader.after
            try:
                message.portion = itu_portion.read(reader, kind == ABORT)
            except DecodeError as error:
                message.portion_error = error
            tag = reader.read(after, end)
        elif tag == _P_ABORT_CAUSE and kind == ABORT:
            message.p_abort_cause = reader.integer()
            tag = reader.next(end)
        if tag == _COMPONENTS and kind != ABORT:
            self._read_components(reader, message.components)
            tag = reader.next(end)
        if tag != NO_ELEMENT:
            raise unexpected(reader, "the end of the message")
        if kind == UNIDIRECTIONAL and not message.components:
            raise StructureError("a Unidirectional has no components", end)
        return message

    def _find_tid(self, reader: Reader, kind: int, end: int, originating: bool) -> bool:
        if not (_has_otid(kind) if originating else _has_dtid(kind)):
            return False
        wanted = _OTID if originating else _DTID
        at = reader.start
        for _ in range(_TRANSACTION_ELEMENTS_MAX):
            if reader.read(at, end) == wanted:
                return 1 <= reader.end - reader.start <= TID_OCTETS_MAX
            at = reader.after
        return False

    def _read_component(self, reader: Reader, tag: int) -> Component:
        end = reader.end
        if tag == _INVOKE:
            reader.enter()
            invoke_id = _read_id(reader, INTEGER)
            linked_id: int | None = None
            if reader.next(end) == _LINKED_ID:
                linked_id = _read_id(reader, _LINKED_ID)
                reader.next(end)
            return Invoke(invoke_id, _read_code(reader), read_parameter(reader, end), linked_id)
        if tag in (_RESULT_LAST, _RESULT_NOT_LAST):
            return self._read_result(reader, tag == _RESULT_LAST)
        if tag == _ERROR:
            reader.enter()
            invoke_id = _read_id(reader, INTEGER)
            reader.next(end)
            return ReturnError(invoke_id, _read_code(reader), read_parameter(reader, end))
        if tag == _REJECT:
            return self._read_reject(reader)
        raise UnknownTypeError(f"tag {tag:#04x} is not that of a component", reader.at)

    def _read_result(self, reader: Reader, last: bool) -> Result:
        end = reader.end
        reader.enter()
        result = Result(_read_id(reader, INTEGER), None, b"", last)
        if reader.next(end) == SEQUENCE:
            inner_end = reader.end
            after = reader.after
            reader.enter()
            result.code = _read_code(reader)
            result.parameter = read_parameter(reader, inner_end)  # MAP peers omit an empty one
            reader.read(after, end)
        if reader.tag != NO_ELEMENT:
            raise unexpected(reader, "a result sequence or the end of the component")
        return result

    def _read_reject(self, reader: Reader) -> Reject:
        end = reader.end
        not_derivable = reader.enter() == NULL and reader.start == reader.end
        invoke_id = None if not_derivable else _read_id(reader, INTEGER)
        tag = reader.next(end)
        if not _GENERAL_PROBLEM <= tag <= _ERROR_PROBLEM or reader.end - reader.start != 1:
            raise unexpected(reader, "a problem code of one octet")
        problem_code = (tag - _GENERAL_PROBLEM) << 8 | reader.data[reader.start]
        if reader.next(end) != NO_ELEMENT:
            raise unexpected(reader, "the end of the component")
        return self._reject(invoke_id, problem_code, Problem.UNKNOWN)

    def _derive_invoke_id(self, reader: Reader) -> int | None:
        return _read_id(reader, INTEGER)

    def frame(
        self, kind: int, otid: bytes, dtid: bytes, portion: bytes, tail: bytes, permission: bool
    ) -> bytes:
        tids = _write_tid(_OTID, otid) if _has_otid(kind) else b""
        if _has_dtid(kind):
            tids += _write_tid(_DTID, dtid)
        return element(_MESSAGE_TAGS[kind], tids + portion + tail)

    def encode_portion(self, portion: Portion) -> bytes:
        return itu_portion.write(portion)

    def _write_id(self, invoke_id: int | None) -> bytes:
        return b"\x02\x01" + self._id_octet(invoke_id)

    def _write_invoke(self, invoke: Invoke) -> bytes:
        if invoke.national or not invoke.last:
            raise ValueError("national codes and Invoke (Not Last) belong to ANSI")
        ids = self._write_id(invoke.invoke_id)
        if invoke.linked_id is not None:
            ids += element(_LINKED_ID, self._id_octet(invoke.linked_id))
        parameter = checked(invoke.parameter, "parameter")
        return element(_INVOKE, ids + _write_code(invoke.code) + parameter)

    def _write_result(self, result: Result) -> bytes:
        body = self._write_id(result.invoke_id)
        if result.parameter:  # the sequence holds both the code and a parameter, or is absent
            code = result.code
            if code is None:
                raise ValueError("a result with a parameter needs its operation code")
            body += element(SEQUENCE, _write_code(code) + checked(result.parameter, "parameter"))
        return element(_RESULT_LAST if result.last else _RESULT_NOT_LAST, body)

    def _write_error(self, error: ReturnError) -> bytes:
        if error.national:
            raise ValueError("national codes belong to ANSI")
        head = self._write_id(error.invoke_id) + _write_code(error.code)
        return element(_ERROR, head + checked(error.parameter, "parameter"))

    def _write_reject(self, invoke_id: int | None, problem_code: int) -> bytes:
        head = element(NULL, b"") if invoke_id is None else self._write_id(invoke_id)
        problem = ber.integer(problem_code & 0xFF, _GENERAL_PROBLEM + (problem_code >> 8))
        return element(_REJECT, head + problem)


ITU: Final = ItuCodec()
