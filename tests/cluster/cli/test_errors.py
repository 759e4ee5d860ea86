"""What an operator gets for a mistake: one line that names the cause."""

import os
import signal
import socket
import subprocess
import sys

import pytest

from tcap_cluster._cli import COMMANDS
from tcap_replication.embedded import Server, free_port, spawn
from tests.cluster.cli.command_line import command
from tests.cluster.settings.sample import SAMPLE


@pytest.fixture(scope="module")
def store():
    with Server() as server:
        yield server


@pytest.fixture
def gateway():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener


@pytest.fixture
def write(tmp_path, store, gateway):
    """Writes settings for this test's own store and gateway, with one piece replaced."""

    def write(old="", new=""):
        text = SAMPLE.replace("redis://127.0.0.1:6379/0", store.url)
        text = text.replace("tcp://127.0.0.1:2905", f"tcp://127.0.0.1:{gateway.getsockname()[1]}")
        assert old in text
        (tmp_path / "cluster.toml").write_text(text.replace(old, new))
        return tmp_path / "cluster.toml"

    return write


@pytest.mark.parametrize(
    ("old", "new", "words", "said"),
    [
        ("1000", "1", [], "cluster.lease_ms must be an integer from 100"),
        ("lease_ms", "leasems", [], "unknown setting cluster.leasems; did you mean lease_ms?"),
        ("tcap_cluster.apps.probe", "absent", [], "No module named 'absent'"),
        ("tcap_cluster.apps.probe", "broken", [], "broken:app: ZeroDivisionError"),
        ("{store}", "redis://u:hunter2@127.0.0.1:{closed}", [], "connection refused"),
        ("", "", ["--http", "127.0.0.1:{taken}"], "Address already in use"),
    ],
)
def test_a_node_that_cannot_start(write, store, gateway, monkeypatch, old, new, words, said):
    monkeypatch.setattr("tcap_cluster._cli.run.configure_logging", lambda options, node: None)
    values = {"store": store.url, "closed": free_port(), "taken": gateway.getsockname()[1]}
    file = write(old.format(**values), new.format(**values))
    file.with_name("broken.py").write_text("1 / 0")
    outcome = command("run", "-c", file, "--name", "a", *(word.format(**values) for word in words))
    (line,) = outcome.err.splitlines()
    assert (outcome.code, outcome.out) == (1, "")
    assert said in line
    assert "hunter2" not in line


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("switchover a", "no node named 'a' is running"),
        ("scale 0", "from 1 to 64 nodes can be active"),
        ("dialogues show 0x0000:0040", "no dialogue is open with our TID"),
        ("dialogues abort 12345", "a TID is 1 to 4 octets in hex"),
        ("dialogues list --range 3", "there is no range 3"),
        ("trace on --layer mtp", 'must be "m3ua", "sccp" or "tcap", not "mtp"'),
        ("trace on --ssn 300", "from 0 to 255, not 300"),
        ("trace on --faulty --direction out", "leaves none"),
        ("trace on --faulty --layer m3ua", "leaves none"),
    ],
)
def test_a_command_that_cannot_be_obeyed(write, words, said):
    outcome = command(*words.split(), "-c", write())
    (line,) = outcome.err.splitlines()
    assert (outcome.code, outcome.out) == (1, "")
    assert said in line


def test_status_with_no_nodes_and_with_no_store(write, store):
    assert "Warning: no node is running." in command("status", "-c", write()).out
    outcome = command("status", "-c", write(store.url, f"redis://127.0.0.1:{free_port()}"))
    assert (outcome.code, outcome.err.count("\n")) == (1, 1)
    assert "connection refused" in outcome.err.lower()


def test_check_passes_and_says_nothing_to_the_gateway(write, gateway):
    outcome = command("check", "-c", write())
    assert outcome.code == 0
    assert [line.split()[:2] for line in outcome.out.splitlines()] == [
        ["ok", thing] for thing in ("settings", "application", "store", "gateway")
    ]
    with gateway.accept()[0] as connection:
        assert connection.recv(1) == b""


def test_check_reports_every_failure(write, gateway):
    with Server("maxmemory-policy allkeys-lru") as evicting:
        file = write("probe:app", "probe:absent")
        lines = file.read_text().splitlines()
        file.write_text(
            "\n".join(f'store = "{evicting.url}"' if "store" in x else x for x in lines)
        )
        gateway.close()
        outcome = command("check", "-c", file)
    failures = [line for line in outcome.out.splitlines() if line.startswith("failed")]
    assert outcome.code == 1
    for line, cause in zip(failures, ["absent", "noeviction", "refused"], strict=True):
        assert cause in line
    offline = command("check", "--offline", "-c", file)
    assert offline.out.splitlines()[1:] == failures[:1]


def test_help_and_version():
    assert set(COMMANDS) <= set(command("--help").out.split())
    build = "interpreted" if sys.modules["tcap_instance.tid"].__file__[-3:] == ".py" else "compiled"
    assert f"({build}, Python" in command("--version").out


@pytest.mark.parametrize("words", ["", "run", "trace on", "load"])
def test_help_shows_no_value_after_a_flag(words):
    assert "bool" not in command(*words.split(), "--help").out.lower()


@pytest.mark.parametrize(
    ("rest", "said"),
    [("6403490105 >/dev/full", "No space left on device"), ("- <&-", "standard input is closed")],
)
def test_a_standard_stream_that_fails(rest, said):
    shell = ["sh", "-c", f'"$0" -m tcap_cluster decode {rest}', sys.executable]
    ended = subprocess.run(shell, capture_output=True, text=True)
    (line,) = ended.stderr.splitlines()
    assert ended.returncode == 1
    assert said in line


def test_signals_while_a_node_starts_are_obeyed(write, tmp_path):
    """The settings come through a pipe, which holds the node in its start-up."""
    os.mkfifo(pipe := tmp_path / "pipe")
    with spawn(
        [sys.executable, "-m", "tcap_cluster", "run", "-c", str(pipe), "--name", "a"]
    ) as node:
        with pipe.open("w") as settings:
            node.send_signal(signal.SIGHUP)
            node.send_signal(signal.SIGTERM)
            settings.write(write().read_text())
        assert node.wait() == 0
