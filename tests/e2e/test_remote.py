"""Workers outside the process, with real nodes and a real store."""

import collections

import pytest

from tcap_cluster import Invoke, Result, decode_integer, encode_integer
from tcap_cluster._lab.lab import Lab
from tcap_cluster._service.options import LimitOptions
from tcap_instance.tcap.causes import ITU_CAUSE_CODES, AbortCause
from tcap_instance.tcap.itu import ITU
from tcap_instance.tcap.model import ABORT, BEGIN, CONTINUE, END, UNIDIRECTIONAL, Message
from tcap_replication.client import StoreOptions, connect_sync
from tcap_replication.embedded import ShardedCluster
from tests.cluster.remote.worker import Worker, body

PATIENT = {"sharing": "sequential", "reply_timeout_ms": 30_000, "request_timeout_ms": 60_000}
GROUPS = {
    "plain": PATIENT,
    "moving": PATIENT,
    "opening": PATIENT | {"max_outgoing_dialogues": 1},
    "small": PATIENT | {"max_incoming_dialogues": 1},
    "flooded": PATIENT,
    "tardy": {"reply_timeout_ms": 3000},
    "hasty": {"reply_timeout_ms": 200, "request_timeout_ms": 200},
}
SSNS = {name: ssn for ssn, name in enumerate(GROUPS, 20)}
SETTINGS = {"groups": GROUPS, "users": [{"ssn": ssn, "group": name} for name, ssn in SSNS.items()]}

TO_PEER = {"type": "set", "remote_address": {"ssn": 6, "point_code": 1}}
RESOURCE_LIMITATION = ITU_CAUSE_CODES[AbortCause.RESOURCE_LIMITATION]


@pytest.fixture(scope="module")
def lab():
    """Tests that kill no node share this one, mostly with a group each."""
    with Lab(settings=SETTINGS) as lab:
        lab.start("a", "b")
        yield lab


def hire(lab, group, *names):
    client = connect_sync(lab.store_url, StoreOptions())
    return [Worker(client, "lab", group, name) for name in names]


def invoke(number):
    return {"type": "invoke", "code": 1, "parameter": encode_integer(number).hex()}


def next_invoke(worker):
    """The next indication with an invoke. Those before it get an empty reply."""
    while True:
        indication = worker.indication()
        if any(event["type"] == "invoke" for event in indication["events"]):
            return indication
        worker.reply(indication)


def count(worker, indication, *more):
    """Reply as a counter that lives in the dialogue's state."""
    total, asked = (indication["state"] or 0) + 1, indication["events"][-1]
    result = {"type": "result", "invoke_id": asked["invoke_id"], "code": asked["code"]}
    worker.reply(
        indication, result | {"parameter": encode_integer(total).hex()}, *more, state=total
    )


def counted(dialogue):
    [result] = dialogue.receive().message.components
    return decode_integer(result.parameter)


def step(dialogue, worker, *more, node=None):
    dialogue.send([Invoke(1, 2)], node)
    count(worker, next_invoke(worker), *more)
    return counted(dialogue)


def test_a_refused_reply_or_request_leaves_the_dialogue_as_it_was(lab):
    [worker] = hire(lab, "plain", "w")
    dialogue = lab.peer.dialogue(ssn=SSNS["plain"])
    dialogue.send([Invoke(1, 2)], "a")
    indication = worker.indication()
    name, unsendable = indication["dialogue"], {"type": "invoke", "code": 1, "parameter": "02"}

    worker.write(indication["reply_to"], indication["id"], "not JSON")
    assert worker.outcome()["error"]["code"] == "malformed"
    worker.reply(indication, invoke(9), {"type": "send"}, unsendable, state=100)
    assert worker.outcome()["error"]["message"].startswith("actions[2]")
    count(worker, indication)
    assert counted(dialogue) == 1
    count(worker, indication)
    assert worker.outcome()["error"]["code"] == "stale"

    worker.redis.xadd(worker.key("requests"), {"nonsense": 1})
    for number, (text, code) in enumerate(
        [
            ("{}", "malformed"),
            (body(invoke(9), unsendable, dialogue=name, state=100), "invalid"),
            (body(invoke(9), dialogue=name, revision=0, state=100), "stale"),
            (body(invoke(9), open={"ssn": 99}), "invalid"),
            (body(invoke(9), open={}), "invalid"),  # it has no destination
        ]
    ):
        worker.write(worker.key("requests"), f"bad{number}", text)
        assert worker.outcome()["error"]["code"] == code
    assert step(dialogue, worker, {"type": "end"}, node="b") == 2

    worker.request(invoke(9), dialogue=name)
    assert worker.outcome()["error"]["code"] == "unknown_dialogue"
    lab.wait(lambda: worker.redis.xlen(worker.key("requests")) == 0, "the requests to go")
    assert lab.peer.is_silent(0)


def test_a_worker_opens_a_dialogue_and_acts_unprompted(lab):
    _, worker = hire(lab, "opening", "first", "opener")
    for _ in range(2):  # as after a lost connection
        worker.request(TO_PEER, invoke(1), id="once", open={}, state="mine")
        outcome = worker.outcome()
        assert (outcome["id"], outcome["revision"], outcome["error"]) == ("once", 1, None)
    begin = lab.peer.receive().message
    assert (begin.kind, begin.otid.hex()) == (BEGIN, outcome["dialogue"])
    worker.request(TO_PEER, invoke(2), open={})
    assert "max_outgoing_dialogues" in worker.outcome()["error"]["message"]

    answer = Message(CONTINUE, b"peer", begin.otid, None, [Result(begin.components[0].invoke_id)])
    lab.peer.send(ITU.encode(answer), ssn=SSNS["opening"])
    indication = worker.indication()
    assert (indication["state"], indication["initiator"]) == ("mine", True)
    assert [event["type"] for event in indication["events"]] == ["continue", "result"]
    worker.reply(indication)
    worker.request({"type": "end"}, dialogue=outcome["dialogue"], revision=2)
    assert worker.outcome()["revision"] == 3
    assert lab.peer.receive().message.kind == END

    worker.request(
        TO_PEER, invoke(3) | {"operation_class": 4}, {"type": "send_unidirectional"}, open={}
    )
    assert worker.outcome()["error"] is None
    assert lab.peer.receive().message.kind == UNIDIRECTIONAL


def test_the_dialogues_of_a_dead_worker_move_with_their_state(lab):
    first, second = hire(lab, "moving", "1", "2")
    busy, idle = (lab.peer.dialogue(ssn=SSNS["moving"]) for _ in range(2))
    assert [step(busy, first), step(idle, first), step(idle, first)] == [1, 1, 2]
    busy.send([Invoke(1, 2)])
    unanswered = first.indication()
    first.die()

    moved = {each["dialogue"]: each for each in (second.indication(), second.indication())}
    assert moved.pop(unanswered["dialogue"]) == unanswered | {"moved": True}
    [notice] = moved.values()
    assert (notice["events"], notice["state"], notice["moved"]) == ([], 2, True)
    second.reply(notice)
    count(second, unanswered)
    assert counted(busy) == 2
    count(first, unanswered)  # it was only frozen
    assert first.outcome()["error"]["code"] == "stale"
    assert [step(busy, second), step(idle, second)] == [3, 3]


def test_a_groups_limit_holds_over_all_nodes(lab):
    def is_refused(node):
        answer = lab.peer.dialogue(ssn=SSNS["small"]).invoke(2, node=node).message
        return (answer.kind, answer.p_abort_cause) == (ABORT, RESOURCE_LIMITATION)

    assert is_refused("a")  # there is no worker
    [worker] = hire(lab, "small", "w")
    dialogue = lab.peer.dialogue(ssn=SSNS["small"])
    assert step(dialogue, worker, node="a") == 1
    assert is_refused("b")

    dialogue.send(end=True)
    last = worker.indication()
    assert (last["open"], last["state"]) == (False, 1)
    worker.reply(last)
    lab.wait(lambda: not worker.redis.exists(worker.key("v1:incoming")), "the place to be free")
    lab.peer.send(
        ITU.encode(Message(UNIDIRECTIONAL, b"", b"", None, [Invoke(1, 2)])), "b", SSNS["small"]
    )
    assert worker.indication()["events"][0]["type"] == "unidirectional"


def test_nothing_waits_for_ever(lab):
    [worker] = hire(lab, "hasty", "w")
    assert lab.peer.dialogue(ssn=SSNS["hasty"]).invoke(2).message.kind == ABORT
    lab.wait(lambda: not worker.redis.exists(worker.key("v1:incoming")), "the place to be free")
    assert worker.poll() is None

    [stranger] = hire(lab, "plain", "w")
    foreign = lab.peer.dialogue(ssn=SSNS["plain"])
    step(foreign, stranger)
    worker.request({"type": "abort"}, dialogue=foreign.cluster_tid.hex())
    assert worker.outcome()["error"]["code"] == "expired"
    assert step(foreign, stranger) == 2


def hear_of_the_abort(worker):
    """The state that comes with it. Indications before it are left unanswered."""
    told = next(each for each in iter(worker.indication, None) if not each["open"])
    [abort] = told["events"]
    assert (abort["type"], abort["cause"], abort["local"]) == ("abort", "resource_limitation", True)
    worker.reply(told)
    return told["state"]


def test_a_worker_is_told_when_a_limit_aborts_its_dialogue(lab):
    [worker] = hire(lab, "flooded", "w")
    dialogue = lab.peer.dialogue(ssn=SSNS["flooded"])
    step(dialogue, worker)
    for _ in range(LimitOptions().max_queued_inputs + 2):
        dialogue.send([], dialogue.owner)
    assert dialogue.receive().message.kind == ABORT
    assert hear_of_the_abort(worker) == 1
    lab.wait(lambda: not worker.redis.exists(worker.key("v1:incoming")), "the place to be free")


def test_a_worker_is_told_when_it_has_been_too_slow(lab):
    [worker] = hire(lab, "tardy", "w")
    dialogue = lab.peer.dialogue(ssn=SSNS["tardy"])
    dialogue.send([Invoke(1, 2)])
    assert hear_of_the_abort(worker) is None
    answer = dialogue.receive().message
    assert (answer.kind, answer.p_abort_cause) == (ABORT, RESOURCE_LIMITATION)


@pytest.mark.slow
def test_a_dialogue_goes_on_when_the_store_comes_back_empty(lab):
    [worker] = hire(lab, "plain", "w")
    dialogue = lab.peer.dialogue(ssn=SSNS["plain"])
    step(dialogue, worker)
    dialogue.send([Invoke(1, 2)])
    unanswered = worker.indication()
    lab.store.restart()
    [worker] = hire(lab, "plain", "w")
    again = next_invoke(worker)
    assert (again["id"], again["state"]) == (unanswered["id"], 1)
    count(worker, again)
    assert counted(dialogue) == 2


@pytest.mark.slow
def test_on_redis_cluster_all_is_applied_once_though_node_and_worker_die(start_lab):
    settings = SETTINGS | {"groups": GROUPS | {"plain": PATIENT | {"request_timeout_ms": 20_000}}}
    lab = start_lab("a", standby=["s"], settings=settings, store=ShardedCluster)
    first, second = hire(lab, "plain", "1", "2")
    dialogue = lab.peer.dialogue(ssn=SSNS["plain"])
    assert step(dialogue, first) == 1

    with lab.store.moving_slot(first.key("workers")):
        dialogue.send([Invoke(1, 2)])
    unanswered = first.indication()
    requests = range(150)
    for number in requests:
        second.request(TO_PEER, invoke(number) | {"timeout_ms": 0}, id=f"n{number}", open={})
    lab.kill("a")

    count(first, unanswered)  # to a node that is no more
    again = next(each for each in iter(first.indication, None) if each["redelivered"])
    assert again["reply_to"] != unanswered["reply_to"]
    assert (again["id"], again["state"]) == (unanswered["id"], 1)
    first.die()

    outcomes = [second.outcome() for _ in requests]
    assert [each["error"] for each in outcomes] == [None] * len(requests)
    opened = {each["dialogue"]: int(each["id"][1:]) for each in outcomes}
    assert sorted(opened.values()) == list(requests)

    # Each Begin is on the wire once, unless the worker is told that it is in doubt.
    begins, in_doubt, totals = collections.Counter(), set(), []

    def is_all_accounted_for():
        while indication := second.poll():
            kinds = {event["type"] for event in indication["events"]}
            if "in_doubt" in kinds:
                in_doubt.add(indication["dialogue"])
            (count if "invoke" in kinds else Worker.reply)(second, indication)
        while not lab.peer.is_silent(0):
            message = lab.peer.receive().message
            number = decode_integer(message.components[0].parameter)
            if message.kind == BEGIN:
                assert opened[message.otid.hex()] == number
                begins[message.otid.hex()] += 1
            else:
                totals.append(number)
        return totals and opened.keys() <= begins.keys() | in_doubt

    lab.wait(is_all_accounted_for, "every Begin, and the count")
    assert set(begins.values()) == {1} and totals == [2]
    assert step(dialogue, second) == 3
    assert second.poll("outcomes") is None
