"""SCCP: a run of MSUs, cut apart at a mark, through admission, reassembly, reply and return."""

from contextlib import suppress

from tcap_instance.errors import DecodeError
from tcap_instance.sccp.causes import ReturnCause, Undeliverable
from tcap_instance.sccp.describe import describe
from tcap_instance.sccp.layer import CONSUMED, DATA, SEGMENT
from tcap_instance.sccp.options import Route
from tests.instance.sccp.support import End, begin_of, udt

MARK = b"\xfe\xfe\xfe"
NETWORKS = [
    {"routes": (Route(prefix="44", point_code=3, route_on_ssn=True),), "replicate_point_code": 1},
    {"variant": "ansi", "long_messages": "ludt"},
    {"point_code_bits": 24, "max_message_octets": 64},
]
SEEDS = [
    b"\0" + udt(),
    b"\0" + udt("1208001104214305", "120600120444"),
    b"\0" + MARK.join(udt("4201", "4201", bytes([kind, 8, 1, 0, 0, 1])) for kind in range(1, 7)),
    b"\0" + MARK.join(End(1, max_message_octets=64).send(begin_of(100))),
    b"\1" + End(1, **NETWORKS[1]).send(begin_of(260))[0],
    b"\1" + udt("89080a2143", "c306010000"),
    b"\2" + udt("4302000009"),
]


def check(data: bytes) -> None:
    end = End(**NETWORKS[sum(data[:1]) % len(NETWORKS)])
    record = None
    for msu in data[1:].split(MARK):
        with suppress(DecodeError):
            describe(msu, end.options.variant, end.options.bits)
        kind = end.admit(msu)
        if kind == SEGMENT:
            record, whole = end.add_segment(record, msu, 0)
            if whole is not None:
                _serve(end, whole, end.admit(whole))
        else:
            _serve(end, msu, kind)
    if record is not None:
        end.expire_train(record)
    end.management.tick(10**6)
    for own in end.take_outbox():
        end.decode(own)


def _serve(end, msu, kind):
    if kind == CONSUMED:
        return
    found = msu[end.data_start : end.data_end]
    message = end.decode(msu)
    assert message.data == found
    assert end.unpack_address(message.called).ssn == message.ssn == 8
    end.unpack_address(message.calling)
    end.refuse(msu, ReturnCause.UNQUALIFIED)
    if kind == DATA:
        with suppress(Undeliverable):
            assert b"".join(end.decode(each).data for each in end.answer(msu, found)) == found
