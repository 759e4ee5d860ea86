import stat

import pytest

from tcap_cluster._capture.reader import read_capture
from tcap_cluster._capture.writer import CaptureWriter
from tcap_instance.sccp.address import Address
from tcap_instance.sccp.describe import describe
from tests import tshark
from tests.instance.sccp.support import BEGIN, End, udt

AT_US = 1_700_000_000_123_456
QUERY = bytes.fromhex("e206 c704 0a0b0c0d")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trace.pcapng"


def read(path):
    with path.open("rb") as stream:
        return list(read_capture(stream))


@pytest.mark.parametrize(
    ("variant", "bits", "kind"), [("itu", 14, 4), ("itu", 24, 4), ("ansi", 24, 1), ("ansi", 24, 2)]
)
def test_wireshark_needs_no_set_up_and_we_read_back_the_true_message(path, variant, bits, kind):
    called = Address(ssn=6, point_code="1-2-3", digits="447700", title_indicator=kind)
    (msu,) = End(1, variant=variant, point_code_bits=bits).send(to=called)
    writer = CaptureWriter(path, 100_000)
    writer.write(msu, AT_US, outbound=False, variant=variant, bits=bits, comment="node é")
    writer.write(msu, AT_US, outbound=True, variant=variant, bits=bits)
    writer.flush()
    assert [(each.sccp, each.at_us, each.outbound, each.comment) for each in read(path)] == [
        (describe(msu, variant, bits), AT_US, False, "node é"),
        (describe(msu, variant, bits), AT_US, True, ""),
    ]
    writer.close()
    fields = ("frame.packet_flags_direction", "frame.time_epoch", "sccp.called.ssn")
    rows = tshark.read(path, *fields, "sccp.called.digits", "tcap.otid", "frame.comment")
    assert rows[0].pop("frame.comment").startswith("node é")
    assert [list(row.values())[:5] for row in rows] == [
        [f"0x0000000{direction}", "1700000000.123456000", "6", "447700", "0a0b0c0d"]
        for direction in (1, 2)
    ]


def test_tcap_is_dissected_on_a_subsystem_that_wireshark_does_not_know(path):
    writer = CaptureWriter(path, 100_000)
    writer.write(udt("42c8", "42c9"), AT_US, outbound=False)
    writer.write(udt("c1e8", "c1e8", QUERY), AT_US, outbound=False, variant="ansi")
    writer.write(udt("42c8", "4206"), AT_US, outbound=False)
    writer.close()
    rows = tshark.read(path, "sccp.called.ssn", "tcap.otid", "ansi_tcap.identifier")
    assert [tuple(row.values()) for row in rows] == [
        ("200", "", ""),
        ("", "0a0b0c0d", ""),
        ("232", "", ""),
        ("", "", "0a0b0c0d"),
        ("200", "0a0b0c0d", ""),
    ]
    assert [each.tcap for each in read(path)] == [BEGIN, QUERY, BEGIN]


def test_m3ua_management_is_dissected_too(path):
    writer = CaptureWriter(path, 100_000)
    writer.write_m3ua(bytes.fromhex("01000301 00000008"), AT_US, outbound=True, comment="stp")
    writer.close()
    (row,) = tshark.read(path, "m3ua.message_class", "m3ua.message_type", "frame.comment")
    assert (list(row.values()), read(path)) == (["3", "1", "stp"], [])


def test_a_faulty_message_is_kept(path):
    writer = CaptureWriter(path, 100_000)
    writer.write(udt()[:-1], AT_US, outbound=False, variant="ansi")
    writer.write(udt() + bytes(70_000), AT_US, outbound=False, comment="x" * 70_000)
    writer.close()
    faulty, long = read(path)
    assert "runs past the end" in faulty.problem
    assert long.tcap == BEGIN


def test_the_newest_messages_are_kept_within_the_cap_and_private(path):
    writer = CaptureWriter(path, 4000)
    for number in range(200):
        writer.write(udt(), number, outbound=False)
        writer.flush()
        assert sum(file.stat().st_size for file in path.parent.iterdir()) <= 4000
    writer.write(udt() + bytes(2000), 200, outbound=False)
    writer.close()
    newer, older = sorted(path.parent.iterdir())
    kept = [each.at_us for each in read(older) + read(newer)]
    assert len(kept) > 15 and kept == list(range(200 - len(kept), 200))
    assert {stat.S_IMODE(file.stat().st_mode) for file in (newer, older)} == {0o600}


def test_what_is_at_the_path_is_never_written_over(path, tmp_path):
    other = tmp_path / "other"
    other.write_text("precious")
    path.symlink_to(other)
    CaptureWriter(path, 4000).close()
    assert (other.read_text(), read(path)) == ("precious", [])
    with pytest.raises(IsADirectoryError):
        CaptureWriter(tmp_path, 4000)
