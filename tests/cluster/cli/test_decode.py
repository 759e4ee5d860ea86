import json

import pytest

from tcap_cluster._capture.writer import CaptureWriter
from tcap_instance.m3ua.data import Writer
from tests.cluster.cli.command_line import command
from tests.support import expectations

BEGIN = "620f48030a0b0c6c08a10602010102012d"
END = "6403490105"
OCTETS = [BEGIN[at : at + 2] for at in range(0, len(BEGIN), 2)]
# From point code 1 to 2, a UDT from subsystem 6 to 8
MSU = bytes.fromhex("00000001 00000002 03020000 0900030507 024208 024206 05" + END)


def decode(*words, stdin=b""):
    outcome = command("decode", "--json", *words, stdin=stdin)
    messages = [json.loads(line) for line in outcome.out.splitlines()]
    assert outcome.code == any("error" in message for message in messages)
    return messages


@pytest.mark.parametrize(
    "words",
    [
        [BEGIN],
        [BEGIN.upper()],
        ["0x" + BEGIN],
        [" ".join(OCTETS)],
        [":".join(OCTETS)],
        ["-".join(OCTETS)],
        ["\u00a0".join(OCTETS)],
        ["{" + ", ".join(hex(int(octet, 16)) for octet in OCTETS) + "}"],
        ["".join("\\x" + octet for octet in OCTETS)],
        [f'"{BEGIN[:16]}\n{BEGIN[16:]}"'],
        [f"0000   {' '.join(OCTETS[:16])}   b.H..../........\n0010   2d{' ' * 48}-"],
        [f"00000000  {' '.join(OCTETS[:8])}  {' '.join(OCTETS[8:16])}  |b|\n00000010  2d"],
        OCTETS,
        [BEGIN[:8], BEGIN[8:16], BEGIN[16:]],
    ],
)
def test_hex_as_people_paste_it(words):
    (message,) = decode(*words)
    assert (message["type"], message["otid"]) == ("begin", "0a0b0c")
    assert [(each["invoke_id"], each["code"]) for each in message["components"]] == [(1, 45)]


def test_each_argument_gets_one_object_whatever_is_wrong_with_the_others():
    cut, good, stray, odd, empty = decode(BEGIN[:-2], END, "62zz", "64 3 490105", "")
    assert "offset" in cut["error"]
    assert good["dtid"] == "05"
    assert stray == {"error": "not hex: 'z' is no hex digit"}
    assert "an octet takes two" in odd["error"]
    assert "error" in empty


@pytest.mark.parametrize("words", [["62", "64", "ff"], ["", END], [END[:4], "", END[4:]]])
def test_arguments_that_are_not_the_pieces_of_one_message_stay_apart(words):
    assert decode(*words) == [message for word in words for message in decode(word)]


def test_a_faulty_message_pasted_by_octet_is_one_fault_for_a_person():
    assert command("decode", *OCTETS[:-1]) == command("decode", BEGIN[:-2])


def test_standard_input_named_twice_is_read_once():
    assert len(decode("-", "-", stdin=END.encode())) == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_one_message_a_line(tmp_path, encoding):
    text = f"# two\r\n{BEGIN}\r\n\r\n  {END}  # the answer".encode(encoding)
    (tmp_path / "messages").write_bytes(text)
    assert [message["type"] for message in decode("-", stdin=text)] == ["begin", "end"]
    assert decode(tmp_path / "messages") == decode("-", stdin=text)


def test_a_file_can_hold_one_message_on_several_lines(tmp_path):
    (tmp_path / "wrapped").write_text(f"{BEGIN[:20]}\n{BEGIN[20:]}\n")
    assert decode(tmp_path / "wrapped") == decode(BEGIN)


def test_hex_can_be_a_whole_m3ua_message():
    (message,) = decode(Writer(1, None).frame(MSU).hex())
    assert (message["sccp"]["called"]["ssn"], message["dtid"]) == (8, "05")


@pytest.fixture
def capture(tmp_path):
    writer = CaptureWriter(tmp_path / "a.pcapng", 1 << 20)
    for _ in range(2):
        writer.write(MSU, 1_500_000, outbound=True, comment="[red]\x1b[2J")
    writer.close()
    return tmp_path / "a.pcapng"


def test_a_capture_for_people_keeps_text_as_text(capture):
    lines = [" ".join(line.split()) for line in command("decode", capture).out.splitlines()]
    assert lines[:3] == ["frame 1", "time 1970-01-01T00:00:01.500000+00:00", "direction out"]
    assert {r"comment [red]\x1b[2J", "called ssn 8, route on ssn", "type end"} <= set(lines)


def test_a_capture_that_is_cut_short_gives_what_it_has(capture):
    *whole, cut = decode("-", stdin=capture.read_bytes()[:-8])
    assert whole[0]["type"] == "end"
    assert cut["error"].startswith("the capture is damaged")


@pytest.mark.parametrize(
    ("octets", "said"), [(b"\x1f\x8b\x08\0", "zcat"), (b"ELF\x02\0\0", "neither pcap nor pcapng")]
)
def test_other_files_are_refused(octets, said):
    outcome = command("decode", "-", stdin=octets)
    assert (outcome.code, outcome.out) == (1, "")
    assert said in outcome.err


@pytest.mark.parametrize("name", ["absent.pcap", "hlr-a.pcapng.1", "ABSENT.PCAP", "a.txt"])
def test_a_missing_capture_is_not_taken_for_hex(name):
    assert f"cannot read {name}: No such file" in command("decode", name).err


def agrees(message, expected):
    def cut(found, wanted):
        return {key: found[key] for key in wanted}

    components = zip(message["components"], expected["components"], strict=False)
    found = cut(message, expected) | {"components": [cut(*pair) for pair in components]}
    return found == expected and len(message["components"]) == len(expected["components"])


@pytest.fixture
def cases(corpus):
    return expectations(corpus, "tcap")


def test_the_corpus_in_hex(cases):
    messages = decode("-", stdin="\n".join(case["hex"] for case in cases).encode())
    for message, case in zip(messages, cases, strict=True):
        assert agrees(message, case["expect"]), case["source"]


def test_the_m3ua_captures_of_the_corpus(corpus, cases):
    captures = corpus / "captures"
    for quiet in ("m3ua_isup.cap", "3gpp_mc.cap", "centile_m3ua.cap"):
        assert decode(captures / quiet) == []
    cases = [case for case in cases if case["source"].startswith(("expire-", "qubership-"))]
    assert cases
    for case in cases:
        file, _, frame = case["source"].partition("#")
        messages = [x for x in decode(captures / file) if x.get("frame", 1) == int(frame or 1)]
        assert any(agrees(message, case["expect"]) for message in messages), case["source"]
