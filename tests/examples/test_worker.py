"""The JavaScript worker alone, with the test in the place of a node."""

import json

import pytest
import redis

from tcap_replication.embedded import Server, spawn, wait_until
from tests.support import ROOT, needed

WORKER = ROOT / "examples" / "remote" / "worker.mjs"


@pytest.fixture(scope="module")
def serve():
    needed("node")
    with Server() as server, redis.Redis.from_url(server.url) as store:

        def serve(total, code, parameter, is_open=True):
            store.xadd("replies", {"json": ""}, maxlen=0, approximate=False)
            invoke = {"type": "invoke", "invoke_id": 5, "code": code, "parameter": parameter}
            indication = {"id": "i", "reply_to": "replies", "open": is_open, "events": [invoke]}
            indication |= {"state": {"total": total}, "unknown": "é" * 100_000}
            store.xadd("tcap:{c:group:g}:indications:w", {"json": json.dumps(indication)})
            [(_, reply)] = wait_until(lambda: store.xrange("replies"), "the worker's reply")
            return json.loads(reply[b"json"])

        with spawn(["node", str(WORKER), server.url, "c", "g", "w"]) as worker:
            yield serve
            worker.kill()


@pytest.mark.parametrize(
    ("total", "addend", "new_total", "encoded"),
    [
        (0, "020100", 0, "020100"),
        (127, "020101", 128, "02020080"),
        (-1, "020180", -129, "0202ff7f"),
    ],
)
def test_it_adds(serve, total, addend, new_total, encoded):
    result = {"type": "result", "invoke_id": 5, "code": 1, "parameter": encoded}
    expected = {"version": 1, "state": {"total": new_total}, "actions": [result]}
    assert serve(total, 1, addend) == expected


@pytest.mark.parametrize(
    ("code", "parameter", "problem"),
    [
        (9, "", "unrecognized_operation"),
        (1, "", "mistyped_argument"),
        (1, "040101", "mistyped_argument"),
    ],
)
def test_it_rejects(serve, code, parameter, problem):
    reply = serve(7, code, parameter)
    assert reply["actions"] == [{"type": "reject", "invoke_id": 5, "problem": problem}]
    assert reply["state"] == {"total": 7}


def test_it_asks_nothing_of_a_dialogue_that_has_ended(serve):
    assert serve(7, 1, "020101", is_open=False)["actions"] == []
