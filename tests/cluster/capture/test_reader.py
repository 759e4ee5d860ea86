import io
import struct
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcap_cluster._capture.reader import describe_m3ua, is_capture, read_capture
from tcap_instance.errors import DecodeError
from tcap_instance.sccp.address import Address
from tests.fuzz import capture as fuzz
from tests.fuzz.capture import block, ipv6, pcapng, tcp
from tests.instance.sccp.support import BEGIN, End, begin_of, msu, udt
from tests.support import expectations
from tests.tshark import data_chunk, ipv4, m3ua_data, pcap, sctp

DATA = m3ua_data(udt())
SCTP = sctp(data_chunk(DATA, 1))
IP = ipv4(SCTP)
SCCP = udt()[12:]
MTP3 = bytes.fromhex("83 02400050") + SCCP


def read(octets):
    return list(read_capture(io.BytesIO(octets)))


def over_sctp(*msus):
    return pcap(ipv4(sctp(data_chunk(m3ua_data(each), 1))) for each in msus)


def summary(octets):
    return [(each.frame, each.tcap or each.problem) for each in read(octets)]


def adapted(protocol, head, rest):
    message = bytes.fromhex(head) + (8 + len(rest)).to_bytes(4, "big") + rest
    return ipv4(sctp(data_chunk(message, 1, protocol=protocol)))


FRAMES = {
    "Ethernet, padded": (1, bytes(12) + b"\x08\x00" + IP + b"\xff" * 6),
    "two VLANs": (1, bytes(12) + bytes.fromhex("88a8 0001 8100 0002 0800") + IP),
    "Linux cooked": (113, bytes(14) + b"\x08\x00" + IP),
    "Linux cooked 2, IPv6": (276, b"\x86\xdd" + bytes(18) + ipv6(132, SCTP)),
    "IPv6 with options": (101, ipv6(60, bytes([132]) + bytes(7) + SCTP)),
    "BSD loopback": (0, bytes(4) + IP),
    "M3UA known by its port": (101, ipv4(sctp(data_chunk(DATA, 1, protocol=0)))),
    "M3UA over TCP": (101, tcp(7, DATA)),
    "M2UA": (101, adapted(2, "01000601", struct.pack(">HH", 0x300, 4 + len(MTP3)) + MTP3)),
    "M2PA": (101, adapted(5, "01000b01", bytes(9) + MTP3)),
    "syslog": (101, ipv6(17, bytes(8) + b"<135> stp:1,msu=" + MTP3.hex().upper().encode())),
    "MTP2": (140, b"\0\0\x3f" + MTP3),
    "MTP3": (141, MTP3),
    "MTP3, ANSI": (141, bytes.fromhex("83 020000 010000 05") + udt("c108", "c106")[12:]),
    "MTP3, Japanese": (141, bytes.fromhex("83 0200 0100 05") + SCCP),
}


@pytest.mark.parametrize(("link", "frame"), FRAMES.values(), ids=FRAMES)
def test_each_way_to_carry_a_message(link, frame):
    (found,) = read(pcap([frame], link))
    sccp = found.sccp
    assert (found.tcap, found.at_us, found.outbound) == (BEGIN, 1_000_000, None)
    assert (sccp.origin, sccp.destination, sccp.sls, sccp.called.ssn) == (1, 2, 5, 8)


@pytest.mark.parametrize("order", "<>")
def test_both_formats_in_both_byte_orders_with_nanoseconds(order):
    old = struct.pack(order + "IHH8I", 0xA1B23C4D, 2, 4, 0, 0, 0, 101, 1, 5000, len(IP), len(IP))
    simple = block(3, struct.pack(order + "I", len(IP)) + IP, order)
    assert is_capture(old) and is_capture(pcapng([], order=order)) and not is_capture(b"6206")
    assert [each.at_us for each in read(old + IP)] == [1_000_005]
    two_sections = pcapng([MTP3], link=141) + pcapng([IP], order=order) + simple
    assert [(each.tcap, each.at_us) for each in read(two_sections)] == [
        (BEGIN, 7),
        (BEGIN, 7),
        (BEGIN, 0),
    ]


def test_a_bad_message_does_not_hide_those_bundled_with_it():
    sack, bad = bytes.fromhex("03000010") + bytes(12), m3ua_data(udt()[:-1])
    frame = ipv4(sctp(sack, data_chunk(DATA, 1), data_chunk(bad, 2), data_chunk(DATA, 3)))
    problem = "a part runs past the end of the message at offset 23"
    assert summary(pcap([frame])) == [(1, BEGIN), (1, problem), (1, BEGIN)]


@given(st.permutations([(2, 2**32 - 1, DATA[:9]), (0, 0, DATA[9:20]), (1, 1, DATA[20:])]))
def test_sctp_fragments_in_any_order(pieces):
    frames = [ipv4(sctp(data_chunk(piece, tsn, flags))) for flags, tsn, piece in pieces]
    assert summary(pcap(frames)) == [(3, BEGIN)]


def test_a_tcp_stream_that_is_cut_anywhere_repeated_and_has_a_gap():
    stream = DATA * 2
    frames = [tcp(0, stream[:5]), tcp(0, stream[:5]), tcp(3, stream[3:60]), tcp(60, stream[60:])]
    frames += [tcp(len(stream), DATA[:20]), tcp(5000, DATA), tcp(9000, b"GET / HTTP/1.1\r\n")]
    assert summary(pcap(frames)) == [(3, BEGIN), (4, BEGIN), (6, BEGIN)]


def test_segments_are_joined_and_missing_ones_reported():
    end, data = End(1), begin_of(600)
    whole, broken = end.send(data), end.send(data)
    capture = over_sctp(whole[2], broken[0], whole[0], udt(), whole[1])
    assert summary(capture) == [
        (4, BEGIN),
        (5, data),
        (2, "some segments of a message are not in the capture"),
    ]
    assert read(capture)[1].sccp.type == "XUDT"


@pytest.mark.parametrize(
    ("options", "point_code"),
    [({}, 2057), ({"variant": "ansi"}, 9), ({"point_code_bits": 24}, 0x010203)],
)
def test_the_layout_of_addresses_is_guessed(options, point_code):
    called = Address(ssn=6, point_code=point_code, digits="1234")
    (found,) = read(over_sctp(*End(1, **options).send(to=called)))
    address = found.sccp.called
    assert (address.ssn, address.point_code, address.digits) == (6, point_code, "1234")


def test_a_bare_m3ua_message():
    assert describe_m3ua(DATA).data == BEGIN
    assert describe_m3ua(bytes.fromhex("01000301 00000008")) is None


def test_what_is_not_tcap_is_passed_over():
    isup = udt()[:8] + b"\5" + udt()[9:]
    others = [isup, msu("06 000001 00 01 01ab"), udt("4201"), udt("428e", data=b"\0\x0e")]
    assert read(over_sctp(*others)) == []
    assert read(pcap([bytes(12) + b"\x08\x06" + bytes(28)], link=1)) == []


@pytest.mark.parametrize(
    ("capture", "problem"),
    [
        (pcap([IP[:-8]]), "does not fit the captured packet"),
        (pcap([IP[:22]]), "ends within a header"),
        (pcap([ipv4(SCTP, fragment=0x2000)]), "IP fragments"),
        (pcap([IP], link=105), "link type 105"),
    ],
)
def test_a_frame_that_cannot_be_read_says_why(capture, problem):
    (found,) = read(capture)
    assert problem in found.problem


@pytest.mark.parametrize("capture", [pcap([IP, IP]), pcapng([IP, IP])])
def test_a_file_that_is_cut_short_gives_what_it_has(capture):
    messages = read_capture(io.BytesIO(capture[:-5]))
    assert next(messages).tcap == BEGIN
    with pytest.raises(DecodeError, match=f"cut short at offset {len(capture) - 5}"):
        next(messages)


@given(st.sampled_from(fuzz.SEEDS), st.integers(0), st.binary(min_size=1, max_size=4))
def test_damaged_files_do_no_harm(seed, at, junk):
    at %= len(seed)
    fuzz.check(seed[:at] + junk + seed[at + len(junk) :])


def test_the_corpus(corpus):
    captures = {path.name: read(path.read_bytes()) for path in (corpus / "captures").glob("*.*cap")}
    checked = Counter()
    for protocol in ("tcap", "sccp"):
        for record in expectations(corpus, protocol):
            name, frame = record["source"].split("#")
            found = [each for each in captures.get(name, []) if each.frame == int(frame)]
            if protocol == "tcap" and name in captures:
                assert record["hex"] in [each.tcap.hex() for each in found], record["source"]
                checked[protocol] += 1
            elif protocol == "sccp" and found:
                called = record["expect"]["called"]
                assert (called["ssn"], called["digits"]) in [
                    (each.sccp.called.ssn, each.sccp.called.digits) for each in found
                ], record["source"]
                checked[protocol] += 1
    assert checked["tcap"] > 90 and checked["sccp"] > 20
    assert [name for name, all_of in captures.items() for each in all_of if each.problem] == [
        "idp.pcap"  # whose second segment is missing
    ]
    assert captures["m3ua_isup.cap"] == captures["3gpp_mc.cap"] == []
