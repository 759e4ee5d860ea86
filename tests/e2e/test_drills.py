import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tcap_cluster._lab.drill import Scenario, Size, run_drill
from tcap_cluster._lab.scenarios import SCENARIOS
from tcap_cluster._lab.terminal import LiveProgress
from tcap_replication.embedded import spawn, wait_until

DRILL = [sys.executable, "-m", "tcap_cluster", "drill"]
SMALL = ["--dialogues", "300", "--rate", "600", "--lease-ms", "2000", "--calm-ms", "200"]
QUICK = ("freeze", "store-restart")


def drill(*arguments, **environment):
    return subprocess.run(
        [*DRILL, *arguments, *SMALL], capture_output=True, text=True, env=os.environ | environment
    )


def outcome_of(done):
    assert done.stdout, done.stderr
    (outcome,) = json.loads(done.stdout)["drills"]
    return outcome


def test_the_default_drill_kills_an_owner_and_reports(tmp_path):
    page = tmp_path / "report.html"
    done = drill("--html", page, TMPDIR=str(tmp_path))
    assert done.returncode == 0, done.stdout + done.stderr
    assert "kill -9 a\n" in done.stderr
    for words in ("Survived", "ms, by s", "Duplicate replies", "lost in flight", "PASSED crash"):
        assert words in done.stdout
    assert page.read_text().count("kill -9 a</text>") == 2
    assert list(tmp_path.iterdir()) == [page]


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in SCENARIOS],
)
def test_the_cluster_keeps_its_promises(name):
    done = drill(name, "--json")
    outcome = outcome_of(done)
    assert outcome["breaches"] == [], "\n".join(outcome["evidence"])
    assert done.returncode == 0
    assert outcome["faults"]
    for fault in outcome["faults"]:
        assert fault["survived"] == fault["dialogues_open"] > 0
        assert (fault["takeover_ms"] is None) == (fault["victim"] is None)
    if all(fault["planned"] for fault in outcome["faults"]):
        assert outcome["requests_lost_in_flight"] == outcome["replies_in_doubt"] == 0


def test_the_drill_fails_when_replication_is_broken():
    done = drill("--json", PYTHONPATH=str(Path(__file__).with_name("sabotage")))
    outcome = outcome_of(done)
    (fault,) = outcome["faults"]
    assert (done.returncode, outcome["passed"]) == (1, False)
    assert fault["lost"] > fault["dialogues_open"] / 4
    assert fault["survived"] + fault["lost"] == fault["dialogues_open"]
    assert "dialogues lost" in outcome["breaches"][0]


def test_a_fault_that_does_not_bite_does_not_pass():
    def kill_the_standby(drill):
        with drill.fault("kill -9 s", "s"):
            drill.lab.kill("s")

    scenario = Scenario(description="", play=kill_the_standby, nodes=("a",))
    size = Size(dialogues=20, rate=200, lease_ms=3000, calm_ms=0)
    outcome = run_drill("harmless", scenario, size, LiveProgress())
    assert outcome.breaches == ['"kill -9 s" proved nothing: no dialogue was open']


def state_of(pid):
    """As in proc(5). One that is gone counts as a zombie."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except OSError:
        return "Z"


def children_of(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for each in lists for child in each.read_text().split()]


@pytest.mark.parametrize(
    ("number", "step"),
    [
        (signal.SIGINT, "start the store"),
        (signal.SIGTERM, "start the store"),
        (signal.SIGKILL, "start the store"),
        (signal.SIGINT, "freeze a"),
    ],
)
def test_an_interrupted_drill_leaves_nothing(number, step, tmp_path):
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    command = [*DRILL, "freeze", *SMALL]
    with spawn(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
        try:
            wait_until(lambda: len(list(tmp_path.glob("*/*.log"))) == 4, "the nodes to start", 90)
            wait_until(lambda: len(children_of(process.pid)) == 6, "all six processes")
            children = children_of(process.pid)
            assert any(step in line for line in process.stderr)
            if step == "freeze a":
                wait_until(lambda: "T" in map(state_of, children), "the node to be frozen")
        finally:
            os.killpg(process.pid, number)  # to the whole group, as a terminal does
        assert "Traceback" not in process.stderr.read()
    assert process.returncode != 0
    wait_until(lambda: set(map(state_of, children)) == {"Z"}, "the drill's processes to end")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["crsh"], "there is no drill 'crsh'; did you mean crash?"),
        (["--html", "no-such-folder/report.html"], "cannot write no-such-folder/report.html"),
    ],
)
def test_a_mistake_gets_one_line_before_anything_starts(arguments, words):
    done = drill(*arguments)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert words in done.stderr
