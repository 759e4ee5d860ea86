"""The six message types, in and out."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcap_instance.errors import DecodeError
from tcap_instance.msu import NETWORK_INDICATOR_AT, destination
from tcap_instance.sccp.address import Address
from tcap_instance.sccp.causes import ReturnCause
from tcap_instance.sccp.describe import describe
from tcap_instance.sccp.events import SccpEvent
from tcap_instance.sccp.layer import CONSUMED, DATA, NOT_RETURNED, RETURNED
from tcap_instance.sccp.quality import QualityOfService
from tcap_instance.sccp.writer import write
from tests.fuzz import sccp as fuzz
from tests.instance.sccp.support import BEGIN, End, begin_of, msu, udt
from tests.support import expectations
from tests.tshark import dissect

CALLED, CALLING = b"\x42\x08", b"\x42\x06"
TYPES = [
    # type, class or cause, hops, pointers, called, calling, data
    ("UDT", "09 81    03 05 07            024208 024206 02abcd"),
    ("UDTS", "0a 01    03 05 07            024208 024206 02abcd"),
    ("XUDT", "11 81 0f 04 06 08 00         024208 024206 02abcd"),
    ("XUDTS", "12 01 0f 04 06 08 00         024208 024206 02abcd"),
    ("LUDT", "13 81 0f 0700 0800 0900 0000 024208 024206 0200abcd"),
    ("LUDTS", "14 01 0f 0700 0800 0900 0000 024208 024206 0200abcd"),
]


@pytest.mark.parametrize(("name", "octets"), TYPES)
def test_each_type_both_ways(name, octets):
    end, wire, returned = End(), msu(octets), name.endswith("S")
    assert end.admit(wire) == (RETURNED if returned else DATA)
    assert (end.ssn, wire[end.data_start : end.data_end]) == (8, b"\xab\xcd")
    message = end.decode(wire)
    assert (message.called, message.calling, message.data) == (CALLED, CALLING, b"\xab\xcd")
    assert message.return_cause == (1 if returned else NOT_RETURNED)
    assert describe(wire).type == name
    assert write(wire[:10], 0, 5, wire[12], wire[13], 15, CALLED, CALLING, b"\xab\xcd", b"") == wire


@pytest.mark.parametrize(
    "octets",
    [
        "09 00 09 05 01 02abcd 024206 024208",  # the parts in reverse
        "09 00 04 07 0a ff 024208 ff 024206 ff 02abcd",  # gaps between them
        "09 00 03 05 07 024208 024206 02abcd 00ff1234",  # stray octets after them
        "11 00 0f 04 06 08 0a 024208 024206 02abcd 120104 f802aabb 00",  # importance, and unknown
        "11 00 0f 04 06 08 0a 024208 024206 02abcd 120104",  # no end of options
        "11 01 0f 04 06 08 0a 024208 024206 02abcd 100480010203 00",  # a train of one
    ],
)
def test_oddities_are_accepted(octets):
    end = End()
    assert end.admit(msu(octets)) == DATA
    message = end.decode(msu(octets))
    assert (message.called, message.calling, message.data) == (CALLED, CALLING, b"\xab\xcd")


@pytest.mark.parametrize(
    ("octets", "problem", "offset"),
    [
        ("", "holds no message", 12),
        ("01 000000 02 02 00", "type 1 is not connectionless", 12),
        ("09 00 03", "ends within its pointers", 15),
        ("09 02 03 05 07 024208 024206 01ab", "protocol class", 13),
        ("09 00 00 05 07 024208 024206 01ab", "pointer leads outside", 14),
        ("09 00 03 05 70 024208 024206 01ab", "pointer leads outside", 16),
        ("09 00 03 05 07 024208 024206 02ab", "runs past the end", 23),
        ("09 00 03 05 07 024208 024206 00", "no data", 23),
        ("09 00 03 05 05 024208 00 01ab", "address is empty", 21),
        ("09 00 03 05 07 024308 024206 01ab", "shorter than its indicator", 18),
        ("11 01 0f 04 06 08 09 024208 024206 01ab 100180 00", "not four octets", 27),
    ],
)
def test_a_broken_message_is_named_and_dropped(octets, problem, offset):
    end = End()
    with pytest.raises(DecodeError, match=problem) as caught:
        end.decode(msu(octets))
    assert caught.value.offset == offset
    good = udt()
    assert end.admit(good) == DATA
    assert (end.admit(msu(octets)), end.ssn) == (CONSUMED, 0)
    assert end.decode(good).data == BEGIN
    assert (end.events, end.outbox) == ([SccpEvent.SCCP_UNREADABLE], [])


@pytest.mark.parametrize(
    ("variant", "called", "calling"),
    [
        ("itu", "4208", "4206"),  # no point code
        ("itu", "4208", "43630006"),  # one that is not the sender's
        ("itu", "1208001104010000", "1206001104214305"),
        ("itu", "520800020421f3", "520600020421f3"),
        ("itu", "c3020008", "c3070006"),
        ("ansi", "4308020000", "4306070000"),
    ],
)
def test_a_reply_goes_to_the_sender_with_the_addresses_as_they_came(variant, called, calling):
    end, request = End(variant=variant), udt(called, calling, origin=7)
    assert end.admit(request) == DATA
    (reply,) = end.answer(request)
    assert destination(reply) == 7
    back = end.decode(reply)
    assert (back.called.hex(), back.calling.hex(), back.origin) == (calling, called, 2)


def test_a_reply_keeps_the_network_indicator_and_a_new_message_has_ours():
    end = End(network_indicator="national-spare")
    assert end.answer(msu(TYPES[0][1], network=0))[0][NETWORK_INDICATOR_AT] == 0
    assert end.send()[0][NETWORK_INDICATOR_AT] == 3


def test_our_own_global_title_answers_in_place_of_the_one_called():
    end = End(local_address=Address(digits="4477001"))
    calling = describe(end.answer(udt(called="1208001104214305"))[0]).calling
    assert (calling.digits, calling.ssn, calling.route_on_ssn) == ("4477001", 8, False)


@pytest.mark.parametrize(("name", "octets"), TYPES[::2])
def test_a_message_for_an_unequipped_subsystem_is_returned(name, octets):
    end = End(subsystems=[9], long_messages="ludt")
    assert end.admit(msu(octets)) == CONSUMED
    (returned,) = map(describe, end.take_outbox())
    assert (returned.type, returned.return_cause) == (name + "S", ReturnCause.UNEQUIPPED_USER)
    assert (returned.destination, returned.called.ssn, returned.calling.ssn) == (1, 6, 8)
    assert returned.data == b"\xab\xcd"
    assert (end.events, end.outbox) == ([SccpEvent.UNEQUIPPED_SUBSYSTEM], [])


@pytest.mark.parametrize("wire", [udt(second=0), msu(TYPES[1][1]), msu("0a81" + TYPES[1][1][5:])])
def test_nothing_is_returned_unasked_or_twice(wire):
    end = End(subsystems=[9])
    assert end.admit(wire) == CONSUMED
    assert end.outbox == []


def test_quality_of_service_reaches_the_other_end():
    asked = {"return_on_error": False, "in_sequence": False, "priority": 2, "sls": 200}
    end = End(variant="ansi")
    received = end.decode(end.send(**asked)[0]).quality
    assert QualityOfService.unpack(received) == QualityOfService(**asked)


def test_quality_of_service_has_defaults_from_the_settings():
    end = End(quality=QualityOfService(return_on_error=False, routing_key=7))
    assert QualityOfService.unpack(end.default_quality) == QualityOfService(
        return_on_error=False, in_sequence=True, priority=0, routing_key=7
    )
    with pytest.raises(ValueError, match="priority must be 0 to 3"):
        QualityOfService(priority=4)


@pytest.mark.parametrize("shift", [0, 6, 12])
def test_the_dialogues_of_one_range_use_all_links_evenly(shift):
    end = End()
    links = [describe(end.send(key=reference << shift)[0]).sls for reference in range(64)]
    assert sorted(links) == sorted(list(range(16)) * 4)


@given(st.sampled_from(fuzz.SEEDS), st.integers(0), st.binary(max_size=3), st.integers(0, 3))
def test_damaged_messages_do_no_harm(seed, at, junk, cut):
    at %= len(seed)
    fuzz.check(seed[:at] + junk + seed[at + cut :])


@pytest.mark.parametrize("variant", ["itu", "ansi"])
def test_tshark_reads_all_that_we_send(variant):
    kinds = (1, 2) if variant == "ansi" else (1, 2, 3, 4)
    titled = [Address(ssn=8, point_code=2, digits="447700", title_indicator=kind) for kind in kinds]
    near, far = End(1, variant=variant), End(subsystems=[9], variant=variant)
    long_near = End(1, variant=variant, long_messages="ludt")
    long_far = End(subsystems=[9], variant=variant, long_messages="ludt")
    plain = [near.send(to=address)[0] for address in titled]
    train, long = near.send(begin_of(600)), long_near.send(begin_of(600))
    far.admit(plain[0])
    long_far.admit(long[0])
    rows = dissect(
        plain + train + long + far.outbox + long_far.outbox,
        *("sccp.message_type", "sccp.called.digits", "sccp.return_cause", "tcap.otid"),
        layer="msu",
        ansi=variant == "ansi",
    )
    tid = BEGIN[4:].hex()
    assert [tuple(row.values()) for row in rows] == [
        *[("0x09", "447700", "", tid)] * len(kinds),
        *[("0x11", "", "", "")] * 2,
        ("0x11", "", "", tid),
        ("0x13", "", "", tid),
        ("0x0a", "", "0x04", tid),
        ("0x14", "", "0x04", tid),
    ]


def test_the_corpus(corpus):
    lines = expectations(corpus, "sccp")
    records = [record for record in lines if record["variant"] != "japan"]
    assert len(records) > 40
    for record in records:
        expected = record["expect"]
        if record["variant"] == "ansi" and expected["calling"]["pc"] == 2312:
            expected["calling"] |= {"pc": 9, "ssn": 8}  # tshark goes by the national bit
        assert _as_in_corpus(describe(msu(record["hex"]), record["variant"])) == expected


def _as_in_corpus(message):
    def address(party):
        return {
            "national": int(party.national),
            "routing_indicator": "ssn" if party.route_on_ssn else "gt",
            "pc": party.point_code,
            "ssn": party.ssn,
            "gti": party.title_indicator or 0,
            "tt": party.translation_type,
            "np": party.numbering_plan,
            "es": party.encoding_scheme,
            "nai": party.nature,
            "digits": party.digits,
        }

    segment = message.segment
    return {
        "type": message.type,
        "class": message.protocol_class,
        "return_on_error": message.return_on_error,
        "return_cause": message.return_cause,
        "hop_counter": message.hop_counter,
        "called": address(message.called),
        "calling": address(message.calling),
        "segmentation": segment
        and {
            "first": segment.first,
            "class": segment.protocol_class,
            "remaining": segment.remaining,
            "slr": segment.reference,
        },
        "data": message.data.hex(),
    }
