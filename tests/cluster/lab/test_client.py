"""`ping` and `load`, through the `gateway` command, to a real cluster."""

import json
import signal
import subprocess
import sys

import pytest

from tcap_cluster._lab.lab import Lab
from tcap_replication.embedded import spawn

PROGRAM = [sys.executable, "-m", "tcap_cluster"]
PATIENT = ["--timeout-ms", "30000"]


@pytest.fixture(scope="module")
def lab():
    argv = [*PROGRAM, "gateway", "--listen", "127.0.0.1:0"]
    with spawn(argv, stdout=subprocess.PIPE, text=True) as gateway:
        try:
            address = gateway.stdout.readline().strip()
            settings = {"gateways": [{"address": address, "routing_context": 1}]}
            with Lab(gateways=0, settings=settings) as lab:
                (lab.folder / "caller.toml").write_text(
                    f'[sccp]\npoint_code = 1\n[[gateways]]\naddress = "{address}"\n'
                    "routing_context = 2\n"
                )
                lab.start("a", "b")
                yield lab
        finally:
            gateway.kill()


def argv_of(lab, command, *arguments):
    return [*PROGRAM, command, "-c", lab.folder / "caller.toml", *arguments]


def call(lab, command, *arguments):
    return subprocess.run(argv_of(lab, command, *arguments), capture_output=True, text=True)


def test_ping_shows_each_round_trip(lab):
    done = call(lab, "ping", "--to", "0-0-2", "-n", "3", "--interval-ms", "0", *PATIENT)
    assert done.returncode == 0, done.stdout + done.stderr
    echoes = [line for line in done.stdout.splitlines() if line.startswith("echo")]
    assert [line.endswith(" ms") for line in echoes] == [True] * 3
    assert "3 begun, 3 completed" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--to", "2", "--ssn", "99", *PATIENT], "echo 1: returned by SCCP: unequipped user"),
        (["--to", "3", "--timeout-ms", "50"], "echo 1: no answer"),
        (["--to", "two"], "the probe's address"),
        (["--to", "1"], "own point code"),
        ([], "say where the probe is"),
    ],
)
def test_ping_says_why_it_failed(lab, arguments, words):
    done = call(lab, "ping", "-n", "1", *arguments)
    assert done.returncode == 1
    assert words in done.stdout + done.stderr


def test_a_clusters_own_settings_are_refused(lab):
    done = lab.cli("load", "--to", "5")
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "the caller needs settings of its own" in done.stderr


def test_load_in_a_closed_loop_reports_its_rate(lab):
    flags = ["--rate", "0", "--in-flight", "50", "--seconds", "0.3", "--json", *PATIENT]
    report = json.loads(call(lab, "load", "--to", "2", *flags).stdout)
    assert report["breaches"] == []
    assert report["begun"] == report["completed"] == report["latency"]["count"] / 2 >= 50
    assert report["dialogues_per_second"] > 0


def test_load_and_switchover_make_a_drill_that_ctrl_c_ends_cleanly(lab):
    flags = ["--workload", "call", "--held", "100", "--rate", "300", "--seconds", "170", *PATIENT]
    argv = argv_of(lab, "load", "--to", "2", "--json", *flags)
    with spawn(argv, stdout=subprocess.PIPE) as load:
        try:
            lab.wait(lambda: lab.admin.view().dialogues >= 90, "the calls to be open")
            lab.admin.switchover("a")
        finally:
            load.send_signal(signal.SIGINT)
        report = json.load(load.stdout)
    assert (report["breaches"], load.returncode) == ([], 0)
    assert report["completed"] == report["begun"] >= 90
    lab.wait(lambda: lab.admin.view().dialogues == 0, "the cluster to have no dialogue left")
