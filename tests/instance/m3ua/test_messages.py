"""The codec, against bytes laid out from RFC 4666, public captures and Wireshark."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcap_instance import msu as label
from tcap_instance.m3ua.answerer import Answerer
from tcap_instance.m3ua.asp import Asp
from tcap_instance.m3ua.data import Reader
from tcap_instance.m3ua.endpoint import Profile
from tcap_instance.m3ua.messages import (
    ErrorCode,
    Kind,
    Message,
    MessageError,
    Tag,
    TrafficMode,
    decode,
    words,
)
from tests import tshark
from tests.instance.m3ua.samples import Bench, message, msu
from tests.support import expectations

WIRE = {
    "01 00 0304 00000008": Message(Kind.ASPUP_ACK),
    "01 00 0301 00000018  0011 0008 00000007  0004 0005 61000000": Message(
        Kind.ASPUP, {Tag.ASP_IDENTIFIER: words(7), Tag.INFO_STRING: b"a"}
    ),
    "01 00 0401 0000001c  000b 0008 00000002  0006 000c 00000001 00000100": Message(
        Kind.ASPAC, {Tag.TRAFFIC_MODE: words(2), Tag.ROUTING_CONTEXT: words(1, 256)}
    ),
    "01 00 0201 00000010  0012 0008 08 010200": Message(
        Kind.DUNA, {Tag.AFFECTED_POINT_CODE: words(0x08010200)}
    ),
    "01 00 0901 00000010  0207 0006 abcd0000": Message(0x0901, {0x0207: b"\xab\xcd"}),
}

BROKEN = {
    "01 00 0301 0000": (ErrorCode.PROTOCOL_ERROR, 6),
    "02 00 0301 00000008": (ErrorCode.INVALID_VERSION, 0),
    "01 00 0301 00000004": (ErrorCode.PROTOCOL_ERROR, 4),
    "01 00 0301 0000000c": (ErrorCode.PROTOCOL_ERROR, 4),
    "01 00 0301 00000008  00000000": (ErrorCode.PROTOCOL_ERROR, 4),
    "01 00 0301 0000000a  0004": (ErrorCode.PARAMETER_FIELD_ERROR, 8),
    "01 00 0301 0000000c  0004 0000": (ErrorCode.PARAMETER_FIELD_ERROR, 10),
    "01 00 0301 0000000c  0004 0009": (ErrorCode.PARAMETER_FIELD_ERROR, 10),
    "01 00 0301 00000010  0011 0006 00070000": (ErrorCode.PARAMETER_FIELD_ERROR, 10),
    "01 00 0401 0000000c  0006 0004": (ErrorCode.PARAMETER_FIELD_ERROR, 10),
    "01 00 0301 00000010  0004 0004  0004 0004": (ErrorCode.UNEXPECTED_PARAMETER, 12),
}


@pytest.mark.parametrize("wire", WIRE)
def test_both_ways(wire):
    assert decode(bytes.fromhex(wire)) == WIRE[wire]
    assert WIRE[wire].encode() == bytes.fromhex(wire)


@pytest.mark.parametrize("wire", BROKEN)
def test_an_error_names_its_code_and_offset(wire):
    with pytest.raises(MessageError) as caught:
        decode(bytes.fromhex(wire))
    assert (caught.value.code, caught.value.offset) == BROKEN[wire]


@pytest.mark.parametrize("padding", ["", "000000"])
def test_the_length_may_leave_out_the_last_padding(padding):
    wire = bytes.fromhex("01 00 0301 0000000d  0004 0005 61" + padding)
    assert decode(wire) == Message(Kind.ASPUP, {Tag.INFO_STRING: b"a"})


@given(st.integers(0, 0xFFFF), st.dictionaries(st.integers(0x300, 0xFFFF), st.binary()))
def test_any_message_survives_a_round_trip(kind, parameters):
    wire = Message(kind, parameters).encode()
    assert len(wire) % 4 == 0
    assert decode(wire) == Message(kind, parameters)


def test_the_corpus_decodes_as_expected(corpus):
    cases = expectations(corpus, "m3ua")
    assert cases
    for case in cases:
        wire = bytes.fromhex(case["hex"])
        decoded = decode(wire)
        data = decoded.parameters.get(Tag.PROTOCOL_DATA)
        fields = [label.origin(data), label.destination(data), *data[8:12]] if data else [None] * 6
        assert {
            "class": decoded.kind >> 8,
            "type": decoded.kind & 0xFF,
            "routing_context": list(decoded.words(Tag.ROUTING_CONTEXT)),
            "network_appearance": decoded.word(Tag.NETWORK_APPEARANCE),
            **dict(zip(("opc", "dpc", "si", "ni", "mp", "sls"), fields, strict=True)),
        } == case["expect"], case["source"]
        is_sccp = case["expect"]["si"] == label.SCCP
        assert Reader((), None).read_stream(wire) == ([data] if is_sccp else []), case["source"]


def test_wireshark_reads_all_that_either_end_says():
    profile = Profile(
        routing_contexts=(7, 8),
        network_appearance=9,
        asp_identifier=5,
        info="node-a",
        traffic_mode=TrafficMode.LOADSHARE,
    )
    asp, gateway = Bench(Asp, profile), Bench(Answerer, profile)
    wire = []
    asp.end.tap = gateway.end.tap = lambda outbound, octets: outbound and wire.append(octets)

    def converse():
        for _ in range(4):
            asp.end.receive(gateway.end.take_output(), 0)
            gateway.end.receive(asp.end.take_output(), 0)

    asp.hear(Kind.DUNA, affected_point_code=3)
    asp.end.receive(message(Kind.ASPUP), 0)
    for bench, active in (asp, True), (gateway, True), (asp, False):
        bench.want(active)
        converse()
    asp.end.leave()
    converse()
    subsystem_test = bytes.fromhex("09 00 03 05 07  02 4201  02 4201  05 03 08 0200 00")
    wire.append(asp.end.writer.frame(msu(subsystem_test, sls=4)))

    fields = "message_class", "message_type", "routing_context", "network_appearance"
    fields += "asp_identifier", "info_string", "traffic_mode_type", "protocol_data_sls"
    rows = tshark.dissect(wire, *(f"m3ua.{field}" for field in fields), layer="m3ua")
    rows = [list(row.values()) for row in rows]
    seen = {Kind(int(row[0]) << 8 | int(row[1])): row[2:] for row in rows}
    assert set(Kind) - set(seen) == {Kind.DUNA, Kind.DRST, Kind.SCON, Kind.DUPU}
    assert seen[Kind.ASPUP] == ["", "", "5", "node-a", "", ""]
    assert seen[Kind.ASPAC] == ["7,8", "", "", "", "2", ""]
    assert seen[Kind.DAUD] == ["7,8", "9", "", "", "", ""]
    assert seen[Kind.DATA] == ["7", "9", "", "", "", "4"]
