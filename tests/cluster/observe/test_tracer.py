import stat
import time

import pytest

from tcap_cluster._capture.reader import read_capture
from tcap_cluster._observe.options import TraceFilter
from tcap_cluster._observe.trace_filter import Matcher
from tcap_cluster._observe.trace_order import TraceOrder
from tcap_cluster._observe.tracer import Tracer
from tcap_cluster._settings import parse_settings
from tcap_instance import ber
from tcap_instance.sccp.address import Address
from tcap_instance.sccp.layer import Sccp
from tcap_instance.sccp.options import SccpOptions
from tcap_instance.sccp.routing import NO_REPLY
from tcap_instance.sccp.segments import References
from tcap_instance.tcap.components import Invoke
from tcap_instance.tcap.itu import ITU
from tcap_instance.tcap.model import BEGIN, CONTINUE, END, Message
from tests import tshark
from tests.cluster.settings.sample import SAMPLE, edited

REFERENCES = References(0, 0, 0)
ASPUP = bytes.fromhex("0100030100000008")


def msus(data, ssn=8, digits=None):
    sccp = Sccp(SccpOptions(point_code=1), [6], print)
    called = sccp.pack_address(Address(ssn=ssn, digits=digits, point_code=2))
    return sccp.encode(data, called, sccp.own_address(6), NO_REPLY, 0, 0, REFERENCES)


def tcap(kind, otid, dtid, parameter=b""):
    return ITU.encode(Message(kind, otid, dtid, None, [Invoke(1, 2, parameter)]))


LONG = ber.element(4, bytes(300))
TRAFFIC = {
    "begin": msus(tcap(BEGIN, b"\x01", b""), digits="4477001"),
    "continue": msus(tcap(CONTINUE, b"\xaa\xbb", b"\x01")),
    "long": msus(tcap(CONTINUE, b"\x01", b"\xaa\xbb", LONG)),
    "end": msus(tcap(END, b"", b"\xaa\xbb")),
    "other": msus(tcap(BEGIN, b"\xaa\xbb", b"", LONG), ssn=146, digits="4917"),
    "status test": msus(bytes.fromhex("0308020000"), ssn=1),
    "unreadable": [bytes(13)],
}


@pytest.mark.parametrize(
    ("conditions", "taken"),
    [
        ({}, list(TRAFFIC)),
        ({"layers": ("sccp",)}, ["status test", "unreadable"]),
        ({"layers": ("tcap",)}, ["begin", "continue", "long", "end", "other"]),
        ({"layers": ("m3ua",)}, []),
        ({"ssns": (146, 1)}, ["other", "status test"]),
        ({"global_titles": ("4477", "33")}, ["begin"]),
        ({"global_titles": ("4",), "ssns": (146,)}, ["other"]),
        ({"tids": ("01",)}, ["begin", "continue", "long", "end"]),
    ],
)
def test_what_a_filter_takes(conditions, taken):
    matcher = Matcher(TraceFilter(**conditions), parse_settings(SAMPLE).all_networks()["default"])
    for name, train in TRAFFIC.items():
        assert {matcher.matches(msu) for msu in train} == {name in taken}, name


@pytest.fixture
def file(tmp_path):
    return tmp_path / "traces" / "hlr-a.pcapng"


def settings(file, more=""):
    return parse_settings(edited("", f'[trace]\ndirectory = "{file.parent}"\n{more}'))


def order(seconds=600, **conditions):
    return TraceOrder(TraceFilter(**conditions), time.time() + seconds).pack()


def traced(tracer, file):
    """Gives the tracer one of each thing that a node does; returns the TCAP of the file."""
    tracer.traffic(False, "default", TRAFFIC["begin"])
    tracer.fault("default", TRAFFIC["continue"][0])
    tracer.traffic(True, "default", TRAFFIC["end"])
    tracer.management(True, ASPUP)
    tracer.tick()
    with file.open("rb") as stream:
        return [ITU.decode(each.tcap).kind for each in read_capture(stream)]


@pytest.mark.parametrize(
    ("conditions", "kinds"),
    [
        ({}, [BEGIN, END]),
        ({"direction": "in"}, [BEGIN]),
        ({"direction": "out"}, [END]),
        ({"faulty_only": True}, [CONTINUE]),
    ],
)
def test_an_order_starts_a_trace_that_only_its_owner_reads(file, conditions, kinds):
    tracer = Tracer(settings(file), "a")
    assert not tracer.enabled
    tracer.follow(order(**conditions))
    assert traced(tracer, file) == kinds
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    tracer.follow(None)
    assert not tracer.enabled
    assert traced(tracer, file) == kinds


def test_m3ua_management_is_a_layer(file):
    tracer = Tracer(settings(file, 'enabled = true\nlayers = ["m3ua"]'), "a")
    assert traced(tracer, file) == []
    assert tshark.read(file, "m3ua.message_class") == [{"m3ua.message_class": "3"}]


def test_when_an_order_runs_out_the_settings_hold_again(file, monkeypatch):
    tracer = Tracer(settings(file, 'enabled = true\ndirection = "out"'), "a")
    tracer.follow(order(direction="in"))
    assert traced(tracer, file) == [BEGIN]
    later = time.time() + 601
    monkeypatch.setattr(time, "time", lambda: later)
    tracer.tick()
    assert traced(tracer, file) == [BEGIN, END]


@pytest.mark.parametrize(
    "packed",
    [b"\xff", order().replace(b'"version":1', b'"version":2'), order().replace(b"ssns", b"path")],
)
def test_an_order_that_cannot_be_read_is_ignored(file, packed, caplog):
    tracer = Tracer(settings(file), "a")
    tracer.follow(packed)
    assert not tracer.enabled
    assert "ignored" in caplog.text


def test_a_disk_that_refuses_stops_the_trace_and_nothing_else(file, caplog):
    file.parent.touch()
    tracer = Tracer(settings(file, "enabled = true"), "a")
    for _ in range(3):
        tracer.traffic(False, "default", TRAFFIC["begin"])
    assert not tracer.enabled
    (message,) = caplog.messages
    assert message.startswith(f"cannot trace to {file}")


def test_the_size_is_capped(file):
    tracer = Tracer(settings(file, "enabled = true\nmax_megabytes = 1"), "a")
    tracer.traffic(False, "default", TRAFFIC["long"] * 4000)
    tracer.close()
    assert 500_000 < sum(each.stat().st_size for each in file.parent.iterdir()) <= 1_000_000
