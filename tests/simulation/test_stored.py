"""What a release has stored opens in every later one.

`stored_v1.json` is the store of two nodes that died with four dialogues open, after six requests.
The fifth set a timer, and the sixth still waits in an inbox. Hashes are in Latin-1, streams in hex.
"""

import json
from pathlib import Path

from tests.simulation.application import timer_mark
from tests.simulation.peer import Dialogue
from tests.simulation.world import World

REQUESTS = 6
DOWNTIME_US = 10_000_000


def restored(wire, name):
    stored = json.loads(Path(__file__).with_name(name).read_text())
    world = World(wire)
    world.server.skew_us = DOWNTIME_US
    for key, fields in stored["hashes"].items():
        for field, value in fields.items():
            wire.call("HSET", key, field, value.encode("latin-1"))
    for key, entries in stored["streams"].items():
        for position, fields in entries.items():
            ((field, value),) = fields.items()
            wire.call("XADD", key, position, field, bytes.fromhex(value))
    peer = world.peer
    peer.is_winding_down = True
    peer.requests = dict.fromkeys(range(1, REQUESTS + 1))
    for tid, their_tid in stored["tids"].items():
        dialogue = peer.dialogues[bytes.fromhex(tid)] = Dialogue(int(tid, 16))
        dialogue.their_tid = bytes.fromhex(their_tid)
    return world


def test_dialogues_timers_and_forwarded_messages_of_format_1_go_on(virtual_wire):
    world = restored(virtual_wire, "stored_v1.json")
    answered = world.peer.answered
    world.start("c")
    world.wait(lambda: answered.keys() == {timer_mark(5), 6}, "what was waiting is served")
    marks = world.peer.ask_all()
    world.wait(lambda: answered.keys() >= set(marks), "all answer")
    histories = [dialogue.history for dialogue in world.peer.dialogues.values()]
    assert histories == [(1, 7), (2, 5, timer_mark(5), 8), (3, 9), (4, 6, 10)]
