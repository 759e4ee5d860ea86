"""One network's SCCP: MSUs in and user data out, and the reverse."""

from typing import Final

from msgspec.structs import replace

from tcap_instance.errors import DecodeError
from tcap_instance.events import Report
from tcap_instance.msu import NETWORK_INDICATOR_AT, PRIORITY_AT, SLS_AT, origin
from tcap_instance.sccp.address import (
    Address,
    copy_translation_type,
    decode_address,
    encode_address,
)
from tcap_instance.sccp.causes import ReturnCause, Undeliverable
from tcap_instance.sccp.events import SccpEvent
from tcap_instance.sccp.formats import (
    CLASS_1,
    CLASS_OCTET_MASK,
    FIRST_SEGMENT,
    FIXED_SLS,
    LUDT,
    LUDTS,
    MANAGEMENT_SSN,
    MAX_LONG_DATA_OCTETS,
    MAX_SEGMENTS,
    NETWORK_SHIFT,
    POINT_CODE_MASK,
    PRIORITY_SHIFT,
    RETURN_OPTION,
    RETURNED_AS,
    ROUTE_ON_SSN,
    ROUTING_KEY_SHIFT,
    SLS_SHIFT,
    UDT,
    XUDT,
    XUDTS,
)
from tcap_instance.sccp.management import Management
from tcap_instance.sccp.options import SccpOptions
from tcap_instance.sccp.outbox import drain, post
from tcap_instance.sccp.reader import CLASS_AT, Reader
from tcap_instance.sccp.routing import NO_REPLY as NO_REPLY
from tcap_instance.sccp.routing import Router
from tcap_instance.sccp.segments import References, Train, split, train_hash
from tcap_instance.sccp.writer import fits_pointers, route_label, segment_room, udt_room, write

# What `admit` makes of an MSU
DATA: Final = 0
RETURNED: Final = 1
SEGMENT: Final = 2
CONSUMED: Final = 3

NOT_RETURNED: Final = -1

_MAX_LABELS: Final = 1024


class Unitdata:
    """A message for a user: N-UNITDATA or, with a return cause, N-NOTICE."""

    def __init__(self, msu: bytes, reader: Reader) -> None:
        self.called = reader.called(msu)
        self.calling = reader.calling(msu)
        self.data = reader.data(msu)
        self.ssn = reader.layout.ssn(msu, reader.called_start)
        self.origin = origin(msu) & POINT_CODE_MASK
        self.reply_to = (msu[NETWORK_INDICATOR_AT] & 3) << NETWORK_SHIFT | self.origin
        self.return_cause = msu[CLASS_AT] if reader.returned else NOT_RETURNED
        class_octet = 0 if reader.returned else msu[CLASS_AT] & CLASS_OCTET_MASK
        priority = (msu[PRIORITY_AT] & 3) << PRIORITY_SHIFT
        self.quality = class_octet | priority | FIXED_SLS | msu[SLS_AT] << SLS_SHIFT


class Sccp:
    """The SCCP of one network. What it sends of its own accord gathers in `outbox`."""

    def __init__(self, options: SccpOptions, subsystems: list[int], report: Report) -> None:
        self.outbox: list[bytes] = []
        self.management = Management(options, subsystems, self.outbox, report)
        self._in_service = self.management.in_service
        self._report = report
        # What `admit` found in the last MSU
        self.ssn = 0
        self.data_start = 0
        self.data_end = 0
        self.train = 0
        self.reconfigure(options)

    def reconfigure(self, options: SccpOptions) -> None:
        self.options = options
        self.default_quality = options.quality.over(CLASS_1 | RETURN_OPTION)
        self.management.reconfigure(options)
        self._layout = options.layout
        self._reader = Reader(self._layout)
        self._router = Router(options, self.management.states)
        self._max_octets = options.max_message_octets
        self._sls_mask = 0xFF if self._layout.ansi else 0x0F
        self._answers_as_called = options.local_address is None
        self._own_addresses: dict[int, bytes] = {}
        self._labels: dict[int, bytes] = {}

    def take_outbox(self) -> list[bytes]:
        return drain(self.outbox)

    # Addresses

    def pack_address(self, address: Address) -> bytes:
        return encode_address(address, self._layout)

    def unpack_address(self, raw: bytes) -> Address:
        return decode_address(raw, self._layout)

    def copy_translation_type(self, source: bytes, target: bytes) -> bytes:
        return copy_translation_type(source, target, self._layout)

    def own_address(self, ssn: int) -> bytes:
        """The calling address of the messages that a subsystem starts."""
        raw = self._own_addresses.get(ssn)
        if raw is None:
            address = self.options.local_address or Address(point_code=self.options.point_code)
            raw = self._own_addresses[ssn] = self.pack_address(replace(address, ssn=ssn))
        return raw

    def answering_address(self, message: Unitdata) -> bytes:
        """The calling address of the replies to a message."""
        return message.called if self._answers_as_called else self.own_address(message.ssn)

    # Receiving

    def admit(self, msu: bytes) -> int:
        """Sorts an MSU for the router, and deals with any that is not for a user. Never raises.

        After DATA or RETURNED, the user's data lies from `data_start` to `data_end`. After
        SEGMENT, `train` is the same for all segments of the message. `ssn` is the called
        subsystem, or 0 if the MSU is unreadable.
        """
        reader = self._reader
        try:
            reader.read(msu)
        except DecodeError as error:
            self._report(SccpEvent.SCCP_UNREADABLE, str(error))
            self.ssn = 0
            return CONSUMED
        ssn = self.ssn = self._layout.ssn(msu, reader.called_start)
        if not self._in_service.get(ssn, False) and not (
            reader.returned and ssn in self._in_service
        ):
            self._consume(msu, ssn)
            return CONSUMED
        self.data_start = reader.data_start
        self.data_end = reader.data_end
        if not reader.is_segment(msu):
            return RETURNED if reader.returned else DATA
        if not reader.returned:
            self.train = train_hash(msu, reader)
            return SEGMENT
        if msu[reader.segmentation_at] & FIRST_SEGMENT:
            return RETURNED  # the start of the data is enough to find its dialogue
        self._report(SccpEvent.SEGMENT_RETURNED, f"with cause {msu[CLASS_AT]}")
        return CONSUMED

    def decode(self, msu: bytes) -> Unitdata:
        self._reader.read(msu)
        return Unitdata(msu, self._reader)

    def refuse(self, msu: bytes, cause: ReturnCause) -> None:
        """Returns an admitted message to its sender, if that asked for it (Q.714 4.2)."""
        message, reader = self.decode(msu), self._reader
        segmentation = reader.segmentation(msu)
        if not message.quality & RETURN_OPTION:
            return
        if segmentation and not segmentation[0] & FIRST_SEGMENT:
            return
        kind, data = RETURNED_AS[reader.type], message.data[:MAX_LONG_DATA_OCTETS]
        called, calling = message.calling, message.called
        if kind == LUDTS and self.options.long_messages != "ludt":
            # It may have come in segments, by a way that cannot carry it whole. Its start will do.
            kind, data = XUDTS, data[: segment_room(len(called) + len(calling), self._max_octets)]
        if not data or not fits_pointers(kind, called, calling, data, segmentation):
            return  # its parts came in another order, and overflow a pointer in the usual one
        label, hops = self._label(message.reply_to), self.options.hop_counter
        priority, sls = msu[PRIORITY_AT], msu[SLS_AT]
        returned = write(
            label, priority, sls, kind, cause.value, hops, called, calling, data, segmentation
        )
        post(self.outbox, returned, self._report)

    def _consume(self, msu: bytes, ssn: int) -> None:
        detail = f"subsystem {ssn}, from point code {origin(msu)}"
        if ssn == MANAGEMENT_SSN:
            self.management.receive(msu)
        elif ssn in self._in_service:
            self._report(SccpEvent.SUBSYSTEM_OUT_OF_SERVICE, detail)
            self.refuse(msu, ReturnCause.SUBSYSTEM_FAILURE)
            self.management.refuse_traffic(msu, ssn)
        else:
            self._report(SccpEvent.UNEQUIPPED_SUBSYSTEM, detail)
            self.refuse(msu, ReturnCause.UNEQUIPPED_USER)

    # Reassembly

    def add_segment(
        self, record: bytes | None, msu: bytes, now_ms: int
    ) -> tuple[bytes | None, bytes | None]:
        """Adds an admitted segment to the record of its train.

        Gives the record to keep, if any, and the whole message as one MSU, once there is one.
        """
        train = Train(self._reader, now_ms + self.options.reassembly_timeout_ms)
        try:
            if record is not None:
                train.load(record)
            train.add(msu)
        except DecodeError as error:
            self._give_up(train, SccpEvent.REASSEMBLY_FAILED, str(error))
            return None, None
        whole = train.whole()
        return (train.pack(), None) if whole is None else (None, whole)

    def expire_train(self, record: bytes) -> None:
        """Gives up a train whose deadline has passed."""
        train = Train(self._reader, 0)
        try:
            train.load(record)
        except DecodeError as error:
            self._give_up(train, SccpEvent.REASSEMBLY_FAILED, str(error))
            return
        detail = f"after {self.options.reassembly_timeout_ms} ms"
        self._give_up(train, SccpEvent.REASSEMBLY_TIMEOUT, detail)

    def refuse_train(self, msu: bytes) -> None:
        """Turns away a segment for whose train there is no room."""
        self._report(SccpEvent.REASSEMBLY_FULL, f"max_trains is {self.options.max_trains}")
        self.refuse(msu, ReturnCause.ERROR_IN_LOCAL_PROCESSING)

    def _give_up(self, train: Train, event: SccpEvent, detail: str) -> None:
        self._report(event, detail)
        if train.first is not None:
            self.refuse(train.first, ReturnCause.ERROR_IN_MESSAGE_TRANSPORT)

    # Sending

    def encode(
        self,
        data: bytes,
        called: bytes,
        calling: bytes,
        reply_to: int,
        quality: int,
        sls_key: int,
        references: References,
    ) -> list[bytes]:
        """The MSUs that carry `data`: one UDT if it fits. Raises Undeliverable.

        `reply_to` is that of the message being answered, or NO_REPLY. Messages with the same
        `sls_key` share an SLS, and so keep their order.
        """
        label = self._label(self._router.choose(called, reply_to, quality >> ROUTING_KEY_SHIFT))
        if self._router.final:
            called = bytes([called[0] | ROUTE_ON_SSN]) + called[1:]
        sls = (quality >> SLS_SHIFT if quality & FIXED_SLS else _fold(sls_key)) & self._sls_mask
        priority = quality >> PRIORITY_SHIFT & 3
        second = quality & CLASS_OCTET_MASK
        address_octets = len(called) + len(calling)
        if len(data) <= udt_room(address_octets, self._max_octets):
            return [write(label, priority, sls, UDT, second, 0, called, calling, data, b"")]

        hops, room = self.options.hop_counter, segment_room(address_octets, self._max_octets)
        self._check_length(len(data), self.capacity_octets(address_octets))
        if self.options.long_messages == "ludt":
            return [write(label, priority, sls, LUDT, second, hops, called, calling, data, b"")]
        # Segments travel in class 1. Only the first asks to be returned: it names the dialogue.
        msus: list[bytes] = []
        for piece, parameter in split(data, room, second & CLASS_1 != 0, references.take()):
            second = CLASS_1 if msus else second | CLASS_1
            msus.append(
                write(label, priority, sls, XUDT, second, hops, called, calling, piece, parameter)
            )
        return msus

    def capacity_octets(self, address_octets: int) -> int:
        """The most that `encode` carries between two addresses of so many octets together."""
        method = self.options.long_messages
        if method == "ludt":
            return MAX_LONG_DATA_OCTETS
        segments = MAX_SEGMENTS if method == "segment" else 0
        in_segments = segments * segment_room(address_octets, self._max_octets)
        in_udt = udt_room(address_octets, self._max_octets)
        return max(in_udt, min(in_segments, MAX_LONG_DATA_OCTETS))

    def _check_length(self, octets: int, most: int) -> None:
        if self.options.long_messages == "refuse":
            problem = f'{octets} octets do not fit a UDT, and long_messages is "refuse"'
            raise Undeliverable(ReturnCause.SEGMENTATION_NOT_SUPPORTED, problem)
        if octets > most:
            problem = f"a message of {octets} octets is too long: SCCP can carry {most}"
            raise Undeliverable(ReturnCause.SEGMENTATION_FAILURE, problem)

    def _label(self, target: int) -> bytes:
        label = self._labels.get(target)
        if label is None:
            if len(self._labels) >= _MAX_LABELS:
                self._labels.clear()
            label = self._labels[target] = route_label(self.options.own_point_code, target)
        return label


def _fold(key: int) -> int:
    """Mixes all of a TID into its low bits, which by themselves may be one range's number."""
    key ^= key >> 16
    key ^= key >> 8
    return key ^ key >> 4 & 0x0F
