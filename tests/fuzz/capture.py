"""The reader of capture files, from the file format down to SCCP; and a trace's view of an MSU."""

import io
import struct
from contextlib import suppress

from tcap_cluster._capture import trace_format
from tcap_cluster._capture.reader import read_capture
from tcap_instance.errors import DecodeError
from tests.instance.sccp.support import End, begin_of, udt
from tests.tshark import data_chunk, ipv4, m3ua_data, pcap, sctp


def block(kind, body, order):
    body += bytes(-len(body) % 4)
    length = struct.pack(order + "I", len(body) + 12)
    return struct.pack(order + "I", kind) + length + body + length


def pcapng(frames, link=101, order="<"):
    """A section whose interface counts nanoseconds."""
    blocks = [
        (0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1)),
        (1, struct.pack(order + "HHIHHB", link, 0, 0, 9, 1, 9)),
        *((6, struct.pack(order + "5I", 0, 0, 7000, len(f), len(f)) + f) for f in frames),
    ]
    return b"".join(block(kind, body, order) for kind, body in blocks)


def ipv6(protocol, payload):
    return struct.pack(">IHBB", 6 << 28, len(payload), protocol, 64) + bytes(32) + payload


def tcp(sequence, payload):
    return ipv6(6, struct.pack(">HHIIBBHI", 4000, 4001, sequence, 0, 0x50, 0x18, 1, 0) + payload)


_DATA = m3ua_data(udt())
_TRAIN = End(1, max_message_octets=64).send(begin_of(70))
SEEDS = [
    pcap([bytes(12) + b"\x08\x00" + ipv4(sctp(data_chunk(_DATA, 1)))], link=1),
    pcap([ipv4(sctp(data_chunk(_DATA[:9], 1, 2), data_chunk(_DATA[9:], 2, 1)))]),
    pcap(ipv4(sctp(data_chunk(m3ua_data(each), 1))) for each in _TRAIN),
    pcap([bytes.fromhex("00003f 83 02400050") + udt()[12:]], link=140),
    pcapng([tcp(0, _DATA[:9]), tcp(9, _DATA[9:])], order=">"),
    pcapng([trace_format.packets(udt(), "itu", 14, "")[0][0]], link=trace_format.LINK_TYPE),
    udt("85e8091121", "c3e8010000"),
]


def check(data: bytes) -> None:
    with suppress(DecodeError):
        for captured in read_capture(io.BytesIO(data)):
            assert bool(captured.tcap) != bool(captured.problem)
    assert trace_format.packets(data, "ansi", 24, "")
