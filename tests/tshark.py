"""Wireshark's opinion of our bytes."""

import struct
import subprocess
import tempfile
from pathlib import Path

from tests.support import needed

LINK_RAW_IP = 101
TCAP_USERS = ("gsm_map", "camel", "inap", "ansi_map")
MALFORMED_GROUP = str(0x07000000)


def dissect(packets, *fields, layer="tcap", ansi=False, ssn=8, options=()):
    """The named fields of each packet: a TCAP message, an MSU or an M3UA message, by `layer`.

    TCAP's users are switched off, so a parameter can be anything. `ansi` is for MTP and SCCP.
    """
    if layer == "tcap":
        packets = [_msu(packet, ssn, ansi) for packet in packets]
    if layer != "m3ua":
        packets = [m3ua_data(packet) for packet in packets]
    frames = [ipv4(sctp(data_chunk(packet, tsn))) for tsn, packet in enumerate(packets)]
    options = [
        *(f"--disable-protocol={user}" for user in TCAP_USERS),
        "-ogsm_map.tcap.ssn:2-141,143-249",
        "-osccp.default_payload:tcap",
        f"-omtp3.standard:{'ANSI' if ansi else 'ITU'}",
        *options,
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "packets.pcap"
        path.write_bytes(pcap(frames))
        rows = read(path, *fields, options=options)
    assert len(rows) == len(packets)
    return rows


def read(path, *fields, options=()):
    """The named fields of each packet in a capture file. Fails on any malformed mark."""
    marks = ("_ws.malformed", "_ws.expert.group", "_ws.expert.message")
    command = [needed("tshark"), "-n", "-r", str(path), *options, "-Tfields"]
    command += [f"-e{field}" for field in (*marks, *fields)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    rows = []
    for number, line in enumerate(output.splitlines(), 1):
        malformed, groups, messages, *values = line.split("\t")
        assert not malformed and MALFORMED_GROUP not in groups.split(","), (
            f"packet {number} is malformed: {malformed} {messages}"
        )
        rows.append(dict(zip(fields, values, strict=True)))
    return rows


def pcap(frames, link=LINK_RAW_IP):
    records = (struct.pack("<4I", 1, 0, len(frame), len(frame)) + frame for frame in frames)
    return struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link) + b"".join(records)


def ipv4(payload, fragment=0):
    hosts = bytes([127, 0, 0, 1, 127, 0, 0, 2])
    header = struct.pack(">BBHHHBBH", 0x45, 0, 20 + len(payload), 1, fragment, 64, 132, 0)
    return header + hosts + payload


def sctp(*chunks):
    return struct.pack(">HHII", 2905, 2905, 1, 0) + b"".join(chunks)


def data_chunk(payload, tsn, flags=3, protocol=3):
    header = struct.pack(">BBHIHHI", 0, flags, 16 + len(payload), tsn, 1, 0, protocol)
    return _padded(header + payload)


def m3ua_data(msu):
    parameter = _padded(struct.pack(">HH", 0x0210, 4 + len(msu)) + msu)
    return struct.pack(">4BI", 1, 0, 1, 1, 8 + len(parameter)) + parameter


def _padded(octets):
    return octets + bytes(-len(octets) % 4)


def _msu(tcap, ssn, ansi):
    address = bytes([2, 0xC1 if ansi else 0x42, ssn])
    if len(tcap) < 256:
        head = bytes([0x09, 0, 3, 5, 7]) + address * 2 + bytes([len(tcap)])
    else:
        head = struct.pack("<3B4H", 0x13, 0, 15, 7, 8, 9, 0) + address * 2
        head += struct.pack("<H", len(tcap))
    return struct.pack(">II4B", 1, 2, 3, 2, 0, 0) + head + tcap
