"""What the ITU and ANSI codecs share: the component portion, and salvage from broken messages."""

from abc import ABC, abstractmethod
from typing import Final

from tcap_instance import ber
from tcap_instance.ber import NO_ELEMENT, Reader
from tcap_instance.errors import DecodeError
from tcap_instance.tcap.causes import PROBLEMS, AbortCause, Problem
from tcap_instance.tcap.components import Component, Invoke, Malformed, Reject, Result, ReturnError
from tcap_instance.tcap.errors import StructureError, UnknownTypeError
from tcap_instance.tcap.model import ABORT, NOTHING, Message, Portion

MESSAGE_OCTETS_MAX: Final = 65_535


def unexpected(reader: Reader, wanted: str) -> StructureError:
    """The error for finding the reader's element in place of what is `wanted`."""
    found = "nothing" if reader.tag == NO_ELEMENT else f"tag {reader.tag:#04x}"
    return StructureError(f"expected {wanted}, found {found}", reader.at)


def read_parameter(reader: Reader, end: int) -> bytes:
    """The optional last element of a component, untouched."""
    if reader.next(end) == NO_ELEMENT:
        return b""
    parameter = reader.whole()
    if reader.next(end) != NO_ELEMENT:
        raise unexpected(reader, "the end of the component")
    return parameter


def read_user_information(reader: Reader) -> tuple[bytes, ...]:
    """The items of a SEQUENCE OF EXTERNAL. Leaves the reader ready for what follows it."""
    end = reader.end
    after = reader.after
    items: list[bytes] = []
    tag = reader.enter()
    while tag != NO_ELEMENT:
        if tag != ber.EXTERNAL:
            raise unexpected(reader, "an EXTERNAL")
        items.append(reader.whole())
        tag = reader.next(end)
    reader.after = after
    return tuple(items)


def checked(data: bytes, what: str) -> bytes:
    """`data`, which a user supplied, if it is one whole element or empty. Else ValueError."""
    size = len(data)
    if size and not (2 <= size < 0x82 and data[1] == size - 2 and 0 < data[0] & 0x1F < 0x1F):
        try:
            ber.only_element(data)
        except DecodeError as error:
            raise ValueError(f"the {what} is not one BER element: {error}") from None
    return data


def write_user_information(tag: int, items: tuple[bytes, ...]) -> bytes:
    """A SEQUENCE OF EXTERNAL, or nothing if there are no items."""
    for item in items:
        if not checked(item, "user information") or item[0] != ber.EXTERNAL:
            raise ValueError("each item of user information must be an EXTERNAL (tag 0x28)")
    return ber.element(tag, b"".join(items)) if items else b""


class Codec(ABC):
    """Reads and writes the messages of one variant. Writers raise ValueError for a bad value."""

    def __init__(
        self,
        name: str,
        kinds: dict[int, int],
        component_types: dict[int, type[Component]],
        components_tag: int,
        cause_tag: int,
        invoke_id_min: int,
        cause_codes: dict[AbortCause, int],
        problem_codes: dict[Problem, int],
    ) -> None:
        self.name = name
        self.kinds = [kinds.get(tag, NOTHING) for tag in range(256)]  # by a message's first octet
        self.invoke_id_min = invoke_id_min
        self.cause_codes = cause_codes
        self.causes = {code: cause for cause, code in cause_codes.items()}
        self._component_types = component_types
        self._components_tag = components_tag
        self._cause_tag = cause_tag
        self._problem_codes = problem_codes
        self._problems = {code: problem for problem, code in problem_codes.items()}

    def decode(self, data: bytes) -> Message:
        """Raises DecodeError if the transaction portion is broken.

        The sublayers above answer for the rest, so those errors come inside the message: as
        `portion_error`, or as a last component that is Malformed.
        """
        size = len(data)
        if not 0 < size <= MESSAGE_OCTETS_MAX:
            raise DecodeError(f"a message must have 1 to {MESSAGE_OCTETS_MAX} octets", 0)
        kind = self.kinds[data[0]]
        if kind == NOTHING:
            raise UnknownTypeError(f"tag {data[0]:#04x} is not that of an {self.name} message", 0)
        return self._read_message(ber.only_element(data), kind)

    def peek(self, data: bytes, start: int, end: int, octets: int, originating: bool) -> int:
        """One TID of the message in `data[start:end]`; -1 unless it is there and `octets` long."""
        reader = Reader(data)
        if self._seek_tid(reader, start, end, originating) and reader.end - reader.start == octets:
            return ber.unsigned(data, reader.start, reader.end)
        return -1

    def salvage(self, data: bytes, fault: AbortCause) -> Message:
        """The type and the TIDs of a message that is refused, as far as they are derivable."""
        reader = Reader(data)
        otid = reader.contents() if self._seek_tid(reader, 0, len(data), True) else b""
        dtid = reader.contents() if self._seek_tid(reader, 0, len(data), False) else b""
        message = Message(self.kinds[data[0]] if data else NOTHING, otid, dtid, None, [])
        message.fault = fault
        return message

    def _seek_tid(self, reader: Reader, start: int, end: int, originating: bool) -> bool:
        # The message's own length is ignored: it may be what is wrong, or SCCP may have
        # returned only the first segment.
        try:
            reader.header(start, end)
            return self._find_tid(reader, self.kinds[reader.data[start]], end, originating)
        except DecodeError:
            return False

    def _read_components(self, reader: Reader, components: list[Component]) -> None:
        end = reader.end
        after = reader.after
        at = reader.start
        while at < end:
            try:
                tag = reader.read(at, end)
                following = reader.after
                components.append(self._read_component(reader, tag))
            except DecodeError as error:
                components.append(self._salvage_component(reader, at, end, error))
                break  # Q.774 3.2.2.2: the components after a malformed one are discarded
            at = following
        reader.after = after

    def _salvage_component(
        self, reader: Reader, at: int, end: int, error: DecodeError
    ) -> Malformed:
        try:
            length = reader.header(at, end)
            reader.read(reader.start, end if length < 0 else min(end, reader.start + length))
            invoke_id = self._derive_invoke_id(reader)
        except DecodeError:
            invoke_id = None
        return Malformed(invoke_id, self._component_types.get(reader.data[at]), error)

    def _reject(self, invoke_id: int | None, problem_code: int, otherwise: Problem) -> Reject:
        problem = self._problems.get(problem_code, otherwise)
        return Reject(invoke_id, problem, PROBLEMS[problem][1], problem_code)

    def encode(self, message: Message) -> bytes:
        if message.kind == ABORT:
            tail = self.encode_abort_reason(message.p_abort_cause, message.abort_information)
        else:
            tail = self.join_components([self.encode_component(c) for c in message.components])
        portion = b"" if message.portion is None else self.encode_portion(message.portion)
        return self.frame(
            message.kind, message.otid, message.dtid, portion, tail, message.permission
        )

    def encode_abort_reason(self, p_abort_cause: int | None, information: bytes) -> bytes:
        """What follows the dialogue portion in an Abort."""
        return b"" if p_abort_cause is None else ber.integer(p_abort_cause, self._cause_tag)

    def encode_component(self, component: Component) -> bytes:
        if isinstance(component, Result):
            return self._write_result(component)
        if isinstance(component, Invoke):
            return self._write_invoke(component)
        if isinstance(component, ReturnError):
            return self._write_error(component)
        if isinstance(component, Reject):
            if component.problem not in self._problem_codes:
                raise ValueError(f"{self.name} has no code for the problem {component.problem}")
            return self._write_reject(component.invoke_id, self._problem_codes[component.problem])
        raise ValueError(f"a {type(component).__name__} cannot be sent")

    def join_components(self, encoded: list[bytes]) -> bytes:
        """The component portion, or nothing if there are no components."""
        if not encoded:
            return b""
        body = encoded[0] if len(encoded) == 1 else b"".join(encoded)
        return ber.element(self._components_tag, body)

    def _id_octet(self, invoke_id: int | None) -> bytes:
        lowest = self.invoke_id_min
        if invoke_id is None or not lowest <= invoke_id <= lowest + 255:
            raise ValueError(f"invoke ID {invoke_id} is not in {lowest} to {lowest + 255}")
        return ber.OCTETS[invoke_id & 0xFF]

    @abstractmethod
    def frame(
        self, kind: int, otid: bytes, dtid: bytes, portion: bytes, tail: bytes, permission: bool
    ) -> bytes:
        """A message around its encoded dialogue portion and its components or abort reason."""

    @abstractmethod
    def encode_portion(self, portion: Portion) -> bytes: ...

    @abstractmethod
    def _read_message(self, reader: Reader, kind: int) -> Message: ...

    @abstractmethod
    def _find_tid(self, reader: Reader, kind: int, end: int, originating: bool) -> bool:
        """From just after a message's header, narrow the reader's contents to one TID."""

    @abstractmethod
    def _read_component(self, reader: Reader, tag: int) -> Component: ...

    @abstractmethod
    def _derive_invoke_id(self, reader: Reader) -> int | None:
        """The invoke ID in the reader's element, the first of a component, if it holds one."""

    @abstractmethod
    def _write_invoke(self, invoke: Invoke) -> bytes: ...

    @abstractmethod
    def _write_result(self, result: Result) -> bytes: ...

    @abstractmethod
    def _write_error(self, error: ReturnError) -> bytes: ...

    @abstractmethod
    def _write_reject(self, invoke_id: int | None, problem_code: int) -> bytes: ...
