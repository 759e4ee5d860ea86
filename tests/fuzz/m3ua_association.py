"""Any byte stream, at either end of an association: nothing raises, and we speak good M3UA."""

from tcap_instance.m3ua.answerer import Answerer
from tcap_instance.m3ua.asp import Asp
from tcap_instance.m3ua.endpoint import Profile
from tcap_instance.m3ua.messages import Kind, Status
from tcap_instance.msu import SCCP, SERVICE_INDICATOR_AT
from tests.fuzz import m3ua
from tests.instance.m3ua.samples import Bench, message

PROFILE = Profile(routing_contexts=(1,), network_appearance=2, heartbeat_ms=500, audit_ms=700)
CHUNK_OCTETS = 23

SEEDS = [
    b"".join([message(Kind.ASPUP_ACK), message(Kind.ASPAC_ACK), *m3ua.SEEDS]),
    b"".join([message(Kind.ASPUP), message(Kind.ASPAC, traffic_mode=2), *m3ua.SEEDS]),
    b"".join(message(kind, affected_point_code=5, user_cause=3) for kind in Kind),
    message(Kind.ASPUP_ACK)
    + message(Kind.ASPAC_ACK)
    + b"".join(message(Kind.NTFY, status=status) for status in reversed(Status)),
]


def check(data: bytes) -> None:
    for end in Asp, Answerer:
        bench = Bench(end, PROFILE)
        for step, at in enumerate(range(0, len(data), CHUNK_OCTETS)):
            bench.want(step % 8 < 6)
            for each in bench.end.receive(data[at : at + CHUNK_OCTETS], bench.now_ms):
                assert each[SERVICE_INDICATOR_AT] == SCCP
            bench.advance(300)
            assert not (bench.end.is_active() and bench.end.is_quiet())
            assert Kind.DATA not in bench.kinds()  # which also decodes them
