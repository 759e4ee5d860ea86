"""The Basic Encoding Rules (X.690), as far as TCAP needs them.

The reader takes every length form, and looks inside an element only to find the end of an
indefinite length. The writers give definite, shortest lengths (Q.773 4.1.1).
"""

from typing import Final

from tcap_instance.errors import DecodeError

NESTING_MAX: Final = 32  # of indefinite lengths
LENGTH_OCTETS_MAX: Final = 4
TAG_OCTETS_MAX: Final = 4
INTEGER_OCTETS_MAX: Final = 8
OID_OCTETS_MAX: Final = 64

NO_ELEMENT: Final = -1
INTEGER: Final = 0x02
NULL: Final = 0x05
OID: Final = 0x06
EXTERNAL: Final = 0x28
SEQUENCE: Final = 0x30

_CONSTRUCTED: Final = 0x20
_INDEFINITE: Final = -1

OCTETS: Final = [bytes([value]) for value in range(256)]


class Reader:
    """A cursor over BER elements, which describes the one last read.

    Attributes:
        at, after: Where the element begins, and where the next one does.
        start, end: The bounds of its contents.
    """

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.tag = NO_ELEMENT
        self.at = 0
        self.start = 0
        self.end = 0
        self.after = 0

    def read(self, at: int, limit: int) -> int:
        """Read the element at `at`, which must end by `limit`. Gives its tag, or NO_ELEMENT."""
        self.at = at
        if at >= limit:
            self.start = self.end = self.after = at
            self.tag = NO_ELEMENT
            return NO_ELEMENT
        data = self.data
        tag = data[at]
        if at + 1 < limit and tag & 0x1F != 0x1F and tag != 0:
            length = data[at + 1]
            end = at + 2 + length
            if length < 0x80 and end <= limit:
                self.start = at + 2
                self.end = self.after = end
                self.tag = tag
                return tag
        return self._read_any_form(at, limit)

    def next(self, limit: int) -> int:
        """Read the element that follows this one."""
        return self.read(self.after, limit)

    def enter(self) -> int:
        """Read the first element inside this one."""
        return self.read(self.start, self.end)

    def header(self, at: int, limit: int) -> int:
        """Read only a tag and a length, setting `tag` and `start`. The length is not checked."""
        data = self.data
        if at >= limit:
            raise DecodeError("an element is missing", at)
        tag = data[at]
        position = at + 1
        more = tag & 0x1F == 0x1F
        while more and position < limit:
            if position - at == TAG_OCTETS_MAX:
                raise DecodeError(f"a tag has more than {TAG_OCTETS_MAX} octets", at)
            tag = tag << 8 | data[position]
            more = data[position] >= 0x80
            position += 1
        if position >= limit:
            raise DecodeError("an element is cut off before its length", position)
        length = data[position]
        position += 1
        if length == 0x80:
            length = _INDEFINITE
        elif length > 0x80:
            count = length & 0x7F
            if count > LENGTH_OCTETS_MAX:
                raise DecodeError(f"a length has over {LENGTH_OCTETS_MAX} octets", position - 1)
            if position + count > limit:
                raise DecodeError("a length is cut off", position - 1)
            length = unsigned(data, position, position + count)
            position += count
        self.tag = tag
        self.start = position
        return length

    def _read_any_form(self, at: int, limit: int) -> int:
        length = self._checked_header(at, limit)
        tag = self.tag
        start = self.start
        if length == _INDEFINITE:
            self.after = self._skip_indefinite(start, limit)
            self.end = self.after - 2
            self.tag = tag
            self.start = start
        else:
            self.end = self.after = start + length
        return tag

    def _checked_header(self, at: int, limit: int) -> int:
        length = self.header(at, limit)
        if self.tag == 0:
            raise DecodeError("an end-of-contents mark is out of place", at)
        if length == _INDEFINITE:
            if not self.data[at] & _CONSTRUCTED:
                raise DecodeError("a primitive element has an indefinite length", at)
        elif length > limit - self.start:
            left = limit - self.start
            raise DecodeError(f"an element claims {length} octets where {left} are left", at)
        return length

    def _skip_indefinite(self, position: int, limit: int) -> int:
        data = self.data
        depth = 1
        while depth:
            if position + 2 > limit:
                raise DecodeError("an indefinite length has no end-of-contents mark", position)
            if data[position] == 0 and data[position + 1] == 0:
                depth -= 1
                position += 2
                continue
            length = self._checked_header(position, limit)
            if length == _INDEFINITE:
                depth += 1
                if depth > NESTING_MAX:
                    raise DecodeError(f"indefinite lengths nest over {NESTING_MAX} deep", position)
                position = self.start
            else:
                position = self.start + length
        return position

    def contents(self) -> bytes:
        return self.data[self.start : self.end]

    def whole(self) -> bytes:
        """The element with its tag and length; empty if there is none."""
        return self.data[self.at : self.after]

    def integer(self) -> int:
        """The contents as an INTEGER."""
        data = self.data
        if not 1 <= self.end - self.start <= INTEGER_OCTETS_MAX:
            raise DecodeError(f"an integer must have 1 to {INTEGER_OCTETS_MAX} octets", self.at)
        value = data[self.start]
        if value >= 0x80:
            value -= 0x100
        for index in range(self.start + 1, self.end):
            value = value * 0x100 + data[index]
        return value

    def oid(self) -> str:
        """The contents as a dotted OBJECT IDENTIFIER."""
        data = self.data
        if not 1 <= self.end - self.start <= OID_OCTETS_MAX:
            raise DecodeError(
                f"an object identifier must have 1 to {OID_OCTETS_MAX} octets", self.at
            )
        if data[self.end - 1] >= 0x80:
            raise DecodeError("an object identifier is cut off", self.end - 1)
        arcs: list[str] = []
        value = 0
        for index in range(self.start, self.end):
            value = value << 7 | data[index] & 0x7F
            if data[index] < 0x80:
                if not arcs:  # X.690 8.19.4: the first number holds two arcs
                    root = min(value // 40, 2)
                    arcs.append(str(root))
                    value -= 40 * root
                arcs.append(str(value))
                value = 0
        return ".".join(arcs)


def unsigned(data: bytes, start: int, end: int) -> int:
    """The big-endian number in `data[start:end]`."""
    value = 0
    for index in range(start, end):
        value = value << 8 | data[index]
    return value


def only_element(data: bytes) -> Reader:
    """A reader on the one element that `data` must be."""
    reader = Reader(data)
    if reader.read(0, len(data)) == NO_ELEMENT:
        raise DecodeError("an element is missing", 0)
    if reader.after != len(data):
        raise DecodeError("octets follow the element", reader.after)
    return reader


def contents(data: bytes) -> bytes:
    """The contents of one whole element."""
    return only_element(data).contents()


def decode_integer(data: bytes) -> int:
    """The value of one whole INTEGER."""
    reader = only_element(data)
    if reader.tag != INTEGER:
        raise DecodeError(f"tag {reader.tag:#04x} is not that of an integer", 0)
    return reader.integer()


def split(data: bytes) -> list[bytes]:
    """The whole elements that lie end to end in `data`."""
    reader = Reader(data)
    elements: list[bytes] = []
    while reader.next(len(data)) != NO_ELEMENT:
        elements.append(reader.whole())
    return elements


def element(tag: int, body: bytes) -> bytes:
    """An element with a tag of one octet."""
    length = len(body)
    if length < 0x80:
        return OCTETS[tag] + OCTETS[length] + body
    count = (length.bit_length() + 7) // 8
    return b"".join([OCTETS[tag], OCTETS[0x80 | count], length.to_bytes(count, "big"), body])


_SMALL_INTEGERS: Final = [element(INTEGER, octet) for octet in OCTETS]


def integer(value: int, tag: int = INTEGER) -> bytes:
    """An INTEGER element. Raises ValueError for one that the reader would refuse."""
    if tag == INTEGER and -0x80 <= value < 0x80:
        return _SMALL_INTEGERS[value & 0xFF]
    count = (value if value >= 0 else ~value).bit_length() // 8 + 1
    if count > INTEGER_OCTETS_MAX:
        raise ValueError(f"{value} does not fit an integer of {INTEGER_OCTETS_MAX} octets")
    return element(tag, value.to_bytes(count, "big", signed=True))


def oid(dotted: str, tag: int = OID) -> bytes:
    """An OBJECT IDENTIFIER element. Raises ValueError if `dotted` is not one."""
    parts = dotted.split(".")
    arcs = [int(part) for part in parts if part.isascii() and part.isdigit()]
    if len(arcs) < max(len(parts), 2) or arcs[0] > 2 or (arcs[0] < 2 and arcs[1] > 39):
        raise ValueError(f"{dotted!r} is not a dotted object identifier")
    octets: list[int] = []
    for arc in [arcs[0] * 40 + arcs[1], *arcs[2:]]:
        for group in range((arc.bit_length() - 1) // 7, 0, -1):
            octets.append(0x80 | arc >> 7 * group & 0x7F)
        octets.append(arc & 0x7F)
    if len(octets) > OID_OCTETS_MAX:
        raise ValueError(f"{dotted!r} is longer than {OID_OCTETS_MAX} octets")
    return element(tag, bytes(octets))
