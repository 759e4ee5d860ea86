"""An operator's day, with the real commands against real nodes."""

import json
import signal
import subprocess
import sys

from tcap_instance.tcap.model import ABORT
from tcap_replication.embedded import spawn
from tests import tshark
from tests.cluster.cli.command_line import command

COUNT, FINISH, ASK = 2, 3, 4
CLASS_1_FOR_A_MINUTE = bytes.fromhex("3008 020101 020300ea60")


def succeed(lab, *words):
    outcome = command(*words, "-c", lab.settings_file)
    assert outcome.code == 0, outcome.err
    return outcome.out


def decode(*files):
    return [json.loads(line) for line in command("decode", "--json", *files).out.splitlines()]


def wait_for_log(lab, node, text):
    lab.wait(lambda: text in lab.nodes[node].log(), f"{node} to log {text!r}")


def wait_for_tracing(lab, enabled):
    for name, node in lab.nodes.items():
        line = f'tcap_trace_enabled{{cluster="lab",node="{name}"}} {enabled}.0'
        if node.exit_code() is None:
            lab.wait(lambda: line in node.get("/metrics")[1], f"{name} to obey")  # noqa: B023


def test_status_switchover_and_scale(start_lab):
    lab = start_lab("a", standby=["s"])
    dialogue = lab.peer.dialogue()
    dialogue.invoke(COUNT)
    lab.wait(
        lambda: [(x.dialogues, x.standbys) for x in lab.admin.view().ranges] == [(1, ["s"])], "s"
    )

    status = json.loads(succeed(lab, "status", "--json"))
    assert [(x["name"], x["role"]) for x in status["nodes"]] == [("a", "active"), ("s", "standby")]
    assert (status["dialogues"], status["warnings"]) == (1, [])

    assert "a has handed over" in succeed(lab, "switchover", "a")
    lab.wait(lambda: lab.active() == {"s"}, "the traffic to move")
    assert dialogue.invoke(COUNT).node == "s"

    printed = succeed(lab, "scale", "3")
    assert "start 1 more node" in printed
    assert "Cluster lab: 2 of 3 active, 0 standby" in printed
    assert "Warning: no standby is ready for ranges 0, 1." in printed


def test_watching_outlasts_the_store(start_lab):
    lab = start_lab()
    watch = [sys.executable, "-m", "tcap_cluster", "status", "--watch", "--json"]
    with spawn([*watch, "-c", str(lab.settings_file)], stdout=subprocess.PIPE) as watcher:
        try:
            reports = map(json.loads, watcher.stdout)
            assert next(reports)["nodes"] == []
            lab.store.kill()
            assert any("error" in report for report in reports)
        finally:
            watcher.kill()


def test_list_show_and_abort_a_dialogue(start_lab):
    lab = start_lab("a")
    asked, other = lab.peer.dialogue("0.4.0.0.1.0.19.2"), lab.peer.dialogue()
    asked.invoke(ASK, CLASS_1_FOR_A_MINUTE)
    other.invoke(COUNT)
    tid = asked.cluster_tid.hex()

    heading, row, total = succeed(lab, "dialogues", "list", "--peer-tid", "00000001").splitlines()
    assert heading.startswith("TID")
    assert row.split()[:7] == [tid, "00000001", "0", "a", "active", "8", "1"]
    assert total == "1 dialogue"

    shown = json.loads(succeed(lab, "dialogues", "show", "--json", "0x" + tid.upper()))
    assert (shown["remote_address"]["ssn"], shown["local_address"]["ssn"]) == (6, 8)
    assert shown["application_context"] == "0.4.0.0.1.0.19.2"
    assert [(x["code"], x["class"]) for x in shown["invocations"]] == [(100, 1)]

    assert succeed(lab, "dialogues", "abort", tid) == f"Dialogue {tid} is aborted.\n"
    assert asked.receive().message.kind == ABORT
    assert list(lab.admin.records(0)) == [int.from_bytes(other.cluster_tid)]


def test_a_trace_follows_a_dialogue_across_a_takeover(start_lab, tmp_path):
    lab = start_lab("a", standby=["s"], settings={"trace": {"directory": tmp_path}})
    traced, ignored = lab.peer.dialogue("0.4.0.0.1.0.19.2"), lab.peer.dialogue()
    assert "tids: 00000001" in succeed(lab, "trace", "on", "--tid", traced.tid.hex())
    wait_for_tracing(lab, 1)

    ignored.invoke(COUNT)
    traced.invoke(COUNT)
    files = [tmp_path / "lab-a.pcapng", tmp_path / "lab-s.pcapng"]
    lab.wait(lambda: traced.cluster_tid in files[0].read_bytes(), "a to flush")
    lab.kill("a")
    lab.wait(lambda: lab.active() == {"s"}, "the takeover")
    traced.invoke(FINISH)
    ignored.invoke(FINISH)
    succeed(lab, "trace", "off")
    wait_for_tracing(lab, 0)

    ours, theirs = traced.cluster_tid.hex(), traced.tid.hex()
    expected = [(theirs, ""), (ours, theirs), (theirs, ours), ("", theirs)]
    decoded = decode(*files)
    assert [(x["otid"] or "", x["dtid"] or "") for x in decoded] == expected
    assert [x["comment"] + " " + x["direction"] for x in decoded] == [
        "a in",
        "a out",
        "s in",
        "s out",
    ]
    # The probe's operations are not MAP's, which Wireshark expects on this subsystem.
    options = ["--disable-protocol", "gsm_map"]
    rows = [
        x for file in files for x in tshark.read(file, "tcap.otid", "tcap.dtid", options=options)
    ]
    assert [(row["tcap.otid"], row["tcap.dtid"]) for row in rows] == expected


def test_a_trace_of_faulty_messages_only(start_lab, tmp_path):
    trace = {"directory": tmp_path, "enabled": True, "faulty_only": True}
    lab = start_lab("a", settings={"trace": trace})
    lab.peer.dialogue().invoke(FINISH)
    assert lab.peer.ask(bytes.fromhex("6509 480177 490412345600")).message.kind == ABORT
    assert lab.stop("a") == 0
    assert [message["dtid"] for message in decode(tmp_path / "lab-a.pcapng")] == ["12345600"]


def test_reloading(start_lab):
    lab = start_lab("a")
    node, dialogue = lab.nodes["a"], lab.peer.dialogue()
    dialogue.invoke(COUNT)

    lab.write_settings({"limits": {"max_incoming_dialogues": 1}, "cluster": {"lease_ms": 4000}})
    node.signal(signal.SIGHUP)
    wait_for_log(lab, "a", "these changes need a restart: cluster.lease_ms")
    assert "changed: limits.max_incoming_dialogues" in node.log()
    assert lab.peer.dialogue().invoke(COUNT).message.kind == ABORT

    lab.write_settings({"limits": {"max_incoming_dialogues": 9, "max_timer": 1}})
    node.signal(signal.SIGHUP)
    wait_for_log(lab, "a", "unknown setting limits.max_timer; did you mean max_timers?")
    assert "the old settings stay" in node.log()
    assert lab.peer.dialogue().invoke(COUNT).message.kind == ABORT
    assert dialogue.invoke(COUNT).message.components[0].parameter == b"\x02\x01\x02"


def test_the_log_says_why_a_range_moved_and_keeps_secrets(start_lab):
    lab = start_lab("a", standby=["s"], settings={"log": {"format": "json"}})
    lab.peer.ask(bytes.fromhex("6215 480101 6c10 a10e020101020163 0406447700900123"))
    lab.nodes["a"].signal(signal.SIGINT)
    lab.wait(lambda: lab.nodes["a"].exit_code() == 0, "a to exit with 0")
    wait_for_log(lab, "s", "a has released it")
    lines = (lab.nodes["a"].log() + lab.nodes["s"].log()).splitlines()
    assert {json.loads(line)["node"] for line in lines} == {"a", "s"}
    assert not any("447700900123" in line for line in lines)
