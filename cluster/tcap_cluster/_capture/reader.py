"""The TCAP messages in a capture file."""

from collections.abc import Iterator
from typing import BinaryIO, Final

from msgspec import Struct
from msgspec.structs import replace

from tcap_cluster._capture import signalling, trace_format
from tcap_cluster._capture.files import Packet, read_packets
from tcap_cluster._capture.files import is_capture as is_capture
from tcap_cluster._capture.signalling import Found
from tcap_cluster._capture.transport import M3UA, Transport
from tcap_instance.errors import DecodeError
from tcap_instance.sccp.describe import Description, describe
from tcap_instance.sccp.formats import MANAGEMENT_SSN
from tcap_instance.sccp.reader import AddressLayout, Reader
from tcap_instance.sccp.segments import Train, train_hash

_MTP_LINKS: Final = {140: signalling.from_mtp2, 141: signalling.from_mtp3}
_MAX_TRAINS: Final = 4096
# RANAP, RNSAP, PCAP and the kinds of BSSAP use SCCP without TCAP (3GPP TS 23.003 8).
_OTHER_USERS: Final = frozenset({142, 143, *range(249, 255)})
_TCAP_TAGS: Final = frozenset({*range(0x61, 0x68), *range(0xE1, 0xE7), 0xF6})


class Captured(Struct, frozen=True, kw_only=True):
    """A TCAP message or, if `problem` is set, why a frame that may hold one cannot be read."""

    frame: int  # counted from 1, as Wireshark does; the one that completes a segmented message
    at_us: int
    outbound: bool | None
    comment: str
    tcap: bytes = b""
    sccp: Description | None = None
    problem: str = ""


def read_capture(stream: BinaryIO) -> Iterator[Captured]:
    """Raises DecodeError where the file itself is broken, after the messages before that place."""
    capture = _Capture()
    for frame, packet in enumerate(read_packets(stream), 1):
        yield from capture.read(frame, packet)
    yield from capture.incomplete(keep=0)


def describe_m3ua(message: bytes) -> Description | None:
    """The connectionless SCCP in one bare M3UA message, if it has any. Raises DecodeError."""
    found = signalling.from_transport(M3UA, message)
    return None if found is None else found.sccp


class _Capture:
    """What has to be remembered from one packet to the next."""

    def __init__(self) -> None:
        self._transport = Transport()
        # By hash and destination, since a capture at a gateway shows a train on both its sides
        self._trains: dict[tuple[int, int], tuple[Train, Captured]] = {}

    def read(self, frame: int, packet: Packet) -> Iterator[Captured]:
        def captured(sccp: Description | None, problem: str = "") -> Captured:
            return Captured(
                frame=frame,
                at_us=packet.at_us,
                outbound=packet.outbound,
                comment=trace_format.remark(packet.comment),
                tcap=sccp.data if sccp and not problem else b"",
                sccp=sccp,
                problem=problem,
            )

        for found in self._find(packet):
            if isinstance(found, DecodeError):
                yield captured(None, str(found))
            elif found is None or not _is_for_tcap(found.sccp):
                continue
            elif not _is_segment(found.sccp):
                yield captured(found.sccp)
            elif found.sccp.return_cause is not None:
                yield captured(found.sccp, "a returned segment holds only part of a message")
            else:
                missing = captured(found.sccp, "some segments of a message are not in the capture")
                try:
                    if whole := self._reassemble(found, missing):
                        yield captured(whole)
                except DecodeError as error:
                    yield captured(found.sccp, str(error))
                yield from self.incomplete(keep=_MAX_TRAINS)

    def incomplete(self, keep: int) -> Iterator[Captured]:
        """Gives up the oldest trains."""
        while len(self._trains) > keep:
            yield self._trains.pop(next(iter(self._trains)))[1]

    def _find(self, packet: Packet) -> Iterator[Found | DecodeError | None]:
        try:
            if packet.link_type == trace_format.LINK_TYPE:
                yield trace_format.read(packet)
            elif packet.link_type in _MTP_LINKS:
                yield _MTP_LINKS[packet.link_type](packet.octets)
            else:
                for protocol, message in self._transport.messages(packet.link_type, packet.octets):
                    try:
                        yield signalling.from_transport(protocol, message)
                    except DecodeError as error:  # the messages bundled with it are still good
                        yield error
        except DecodeError as error:
            yield error

    def _reassemble(self, found: Found, missing: Captured) -> Description | None:
        variant, bits = found.layout
        reader = Reader(AddressLayout(variant == "ansi", bits))
        reader.read(found.msu)
        key = (train_hash(found.msu, reader), found.sccp.destination)
        train, missing = self._trains.pop(key, (Train(reader, 0), missing))
        train.add(found.msu)
        whole = train.whole()
        if whole is None:
            self._trains[key] = (train, missing)
            return None
        last = found.sccp
        return replace(describe(whole, variant, bits), type=last.type, hop_counter=last.hop_counter)


def _is_segment(sccp: Description) -> bool:
    return sccp.segment is not None and not (sccp.segment.first and sccp.segment.remaining == 0)


def _is_for_tcap(sccp: Description) -> bool:
    ssn = sccp.called.ssn
    return ssn != MANAGEMENT_SSN and (ssn not in _OTHER_USERS or sccp.data[0] in _TCAP_TAGS)
