import io
import json
import logging
import subprocess
import sys
import threading

import pytest

from tcap_cluster._observe import logs
from tcap_cluster._observe.event_log import WINDOW_S, EventLog
from tcap_cluster._observe.text import safe
from tcap_instance.tcap.events import TcapEvent

FIRST, SECOND, *_ = TcapEvent

PROGRAM = r"""
import logging, sys
from tcap_cluster._observe.logs import configure_logging
from tcap_cluster._observe.options import LogOptions
configure_logging(LogOptions(level="error"), "a")
configure_logging(LogOptions(format=sys.argv[1]), "a")
log = logging.getLogger("tcap_cluster.part")
log.debug("subscriber 491700000001")
log.info("peer says %s at redis://user:hunter2@store", "\x1b[2J\nforged")
try:
    raise ValueError("first\nsecond")
except ValueError:
    log.exception("failed")
"""


def log_of(style):
    command = [sys.executable, "-c", PROGRAM, style]
    return subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()


def test_text_from_elsewhere_cannot_forge_a_line():
    first, second, *traceback = log_of("text")
    assert first.endswith(r"INFO    a part: peer says \x1b[2J\nforged at redis://user:***@store")
    assert second.endswith("ERROR   a part: failed")
    assert traceback[-1] == "    second"
    assert all(line.startswith("    ") for line in traceback)


def test_json_is_one_object_a_line():
    first, second = map(json.loads, log_of("json"))
    assert first.pop("time").endswith("Z")
    message = "peer says \x1b[2J\nforged at redis://user:***@store"
    assert first == {"level": "info", "node": "a", "part": "part", "message": message}
    assert second["traceback"].endswith("ValueError: first\nsecond")


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("redis://:p@ss/word@host:1/0 is down", "redis://:***@host:1/0 is down"),
        ("redis://host?password=secret&db=1", "redis://host?password=***&db=1"),
        ("redis://host:6379/0", "redis://host:6379/0"),
        ("Zürich \u202e\x9b\r", r"Zürich \u202e\x9b\r"),
    ],
)
def test_what_is_safe_to_log(text, shown):
    assert safe(text) == shown


def test_a_blocked_stream_costs_lines_and_says_how_many(monkeypatch):
    class Blocked(io.StringIO):
        def write(self, text):
            writing.set()
            unblocked.wait()
            return super().write(text)

    writing, unblocked, stream = threading.Event(), threading.Event(), Blocked()
    monkeypatch.setattr(logs, "LINES_WAITING_MAX", 3)
    monkeypatch.setattr(logs, "FLUSH_TIMEOUT_S", 60)
    handler = logs.BackgroundHandler(stream)
    for number in range(10):
        handler.emit(logging.makeLogRecord({"msg": f"line {number}"}))
        writing.wait()
    unblocked.set()
    handler.flush()
    handler.emit(logging.makeLogRecord({"msg": "later"}))
    handler.flush()
    kept = [f"line {number}" for number in range(4)]
    assert stream.getvalue().splitlines() == [*kept, "6 lines were lost", "later"]


def test_every_event_is_counted_and_a_few_of_each_kind_are_logged(caplog):
    events = EventLog(events_per_minute=2)
    events.tick(1.0)
    for number in range(50):
        events.report(FIRST, f"number {number}")
    events.report(SECOND, "other")
    events.tick(WINDOW_S)
    events.tick(WINDOW_S + 1)
    events.report(FIRST, "next minute")

    details = [message.rpartition("(")[2].rstrip(")") for message in caplog.messages]
    assert details == ["number 0", "number 1", "other", "48 more in the last minute", "next minute"]
    assert caplog.records[0].event == FIRST.name.lower()
    assert events.counts == {FIRST: 51, SECOND: 1}
