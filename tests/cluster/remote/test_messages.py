"""The JSON in both directions, on a real stack with no store."""

import json
import re
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcap_cluster import (
    AbortCause,
    Address,
    Application,
    Invoke,
    Problem,
    QualityOfService,
    Reject,
    Result,
    ReturnCause,
    ReturnError,
)
from tcap_cluster._remote.actions import Action
from tcap_cluster._remote.indications import EVENTS, encode_indication
from tcap_cluster._remote.messages import Entry, Refusal, RefusalCode, Reply, Request
from tcap_cluster._remote.progress import apply_reply
from tcap_cluster.testing import Harness
from tests.cluster.remote.worker import body
from tests.support import ROOT

MANUAL = ROOT / "docs" / "remote-users.md"
CONTEXT = "0.4.0.0.1.0.19.2"
EXTERNAL = "280906022a03a003020101"
RESULT = {"type": "result", "invoke_id": 1, "code": 7, "parameter": "020101"}


def entry(text, worker=b"w", id=b"1"):
    text = text.encode() if isinstance(text, str) else text
    return Entry.of(b"5-0", {b"worker": worker, b"id": id, b"json": text})


class Scripted:
    """Applies the replies that a test has lined up, until one is sound."""

    def __init__(self):
        self.replies, self.indications, self.refusals = [], [], []
        self.app = Application()
        self.app.after_input(self._serve)

    def _serve(self, dialogue):
        indication = encode_indication(dialogue, dialogue.indications, "replies")
        self.indications.append(json.loads(indication))
        while self.replies:
            try:
                apply_reply(dialogue, entry(self.replies.pop(0)).decode(Reply, 1 << 17), 60_000)
            except Refusal as refusal:
                self.refusals.append(refusal)
            else:
                return

    def will(self, *actions, **fields):
        self.replies.append(body(*actions, **fields))

    def events(self):
        return self.indications[-1]["events"]


@pytest.fixture
def worker():
    return Scripted()


@pytest.fixture
def harness(worker):
    with Harness(worker.app) as harness:
        yield harness


@pytest.mark.parametrize(
    ("faulty", "code", "words"),
    [
        (entry("{"), "malformed", "truncated"),
        (entry("[]"), "malformed", "object"),
        (entry("{}"), "malformed", "version"),
        (entry(b'{"version":1,"state":"\xff"}'), "malformed", "utf-8"),
        (entry('{"version":1,"state":' + "[" * 30_000), "malformed", ""),
        (entry(body(), worker=b"no spaces"), "malformed", "`worker`"),
        (entry(body(), id=b""), "malformed", "`id`"),
        (entry('{"version":2,"new":true}'), "unsupported_version", "version 1, not 2"),
        (entry(body(state="x" * 40_000)), "limit", "max_request_octets"),
        (entry(body(stat=1)), "malformed", "`stat`"),
        (entry(body({"type": "dance"}, open={})), "malformed", "$.actions[0].type"),
        (entry(body(RESULT | {"parameter": "02x"}, open={})), "malformed", "[0].parameter"),
        (entry(body()), "malformed", "exactly one of"),
        (entry(body(dialogue="00000001", open={})), "malformed", "exactly one of"),
        (entry(body(dialogue="1")), "malformed", "$.dialogue"),
    ],
)
def test_a_malformed_request_is_refused_with_its_fault(faulty, code, words):
    with pytest.raises(Refusal, match=re.escape(words) or None) as refusal:
        faulty.decode(Request, 32_768)
    assert refusal.value.code == code


def test_an_indication_tells_the_whole_input(worker, harness):
    harness.dialogue(context=CONTEXT, user_information=[bytes.fromhex(EXTERNAL)]).send(
        Invoke(-3, "1.2.3", b"\x04\x01a"), Result(9)
    )
    [indication] = worker.indications
    assert re.fullmatch("[0-9a-f]{8}", indication.pop("dialogue"))
    assert indication.pop("id")
    assert indication.pop("local_address")["ssn"] == 8
    assert indication.pop("remote_address")["point_code"] == 1
    assert indication == {
        "version": 1, "reply_to": "replies", "revision": 0, "state": None, "open": True,
        "initiator": False, "network": "default", "context": CONTEXT, "redelivered": False,
        "events": [
            {"type": "begin", "context": CONTEXT, "user_information": [EXTERNAL],
             "security": None, "confidentiality": None, "permission": True},
            {"type": "invoke", "invoke_id": -3, "code": "1.2.3", "parameter": "040161",
             "linked_id": None, "last": True, "national": False},
            {"type": "reject", "invoke_id": 9, "problem": "result_unrecognized_invoke_id",
             "source": "local", "operation": None},
        ],
    }  # fmt: skip


def test_state_comes_back_as_it_was_written(worker, harness):
    state = {"big": 10**30, "text": "é\u0000", "list": [None, 1.5]}
    worker.will(RESULT, state=state)
    peer = harness.dialogue()
    peer.invoke(7)
    worker.will()
    peer.send()
    harness.fail_over()
    peer.end()
    last = worker.indications[-1]
    assert (last["state"], last["revision"], last["open"]) == (state, 2, False)
    assert [event["type"] for event in last["events"]] == ["takeover", "end"]


def test_components_leave_in_order_and_their_answers_come_back(worker, harness):
    worker.will(
        {"type": "attach", "user_information": [EXTERNAL]},
        {"type": "set", "local_address": {"ssn": 8, "digits": "123"}, "quality": {"priority": 2}},
        RESULT | {"last": False},
        {"type": "error", "invoke_id": 2, "code": 34},
        {"type": "reject", "invoke_id": 3, "problem": "mistyped_argument"},
        *({"type": "invoke", "code": 60, "invoke_id": n, "linked_id": 1} for n in (10, 11)),
    )
    peer = harness.dialogue(context=CONTEXT)
    answer = peer.send(Invoke(1, 7), Invoke(2, 7), Invoke(3, 7))
    result, error, reject, *invokes = answer.components
    assert (result, error) == (Result(1, 7, b"\x02\x01\x01", last=False), ReturnError(2, 34))
    assert isinstance(reject, Reject) and reject.problem is Problem.MISTYPED_ARGUMENT
    assert invokes == [Invoke(10, 60, linked_id=1), Invoke(11, 60, linked_id=1)]
    assert (answer.calling.digits, answer.quality.priority) == ("123", 2)
    assert answer.user_information == (bytes.fromhex(EXTERNAL),)

    peer.send(Result(10), ReturnError(11, 1))
    answers = [(each["type"], each["invoke_id"], each["operation"]) for each in worker.events()[1:]]
    assert answers == [("result", 10, 60), ("error", 11, 60)]


def test_timers(worker, harness):
    invokes = [{"type": "invoke", "code": 1, "invoke_id": n, "timeout_ms": 1000} for n in (1, 2)]
    timers = [{"type": "set_timer", "name": name, "after_ms": 600} for name in ("kept", "dropped")]
    worker.will(*invokes, *timers, {"type": "cancel_timer", "name": "dropped"})
    peer = harness.dialogue()
    peer.send()
    worker.will({"type": "cancel", "invoke_id": 1}, {"type": "reset_timer", "invoke_id": 2})
    harness.advance(1500)
    assert worker.events() == [{"type": "timer", "name": "kept"}]
    harness.advance(200)
    assert [(each["type"], each["invoke_id"]) for each in worker.events()] == [("cancel", 2)]
    harness.advance(60_000)
    assert worker.events()[0]["cause"] == "idle_timeout"


@pytest.mark.parametrize(
    ("actions", "sent"),
    [
        ([], []),
        ([RESULT], ["continue"]),
        ([RESULT, {"type": "hold"}], []),
        ([{"type": "send"}, RESULT, {"type": "end"}], ["continue", "end"]),
        ([{"type": "end", "prearranged": True}], []),
        ([{"type": "abort"}], [AbortCause.USER]),
        ([{"type": "abort", "silent": True}], []),
        ([{"type": "refuse", "context": "1.2.3"}], [AbortCause.CONTEXT_NOT_SUPPORTED]),
    ],
)
def test_what_is_sent(worker, harness, actions, sent):
    worker.will(*actions)
    harness.dialogue(context=CONTEXT).invoke(7)
    assert [each.abort_cause or each.kind for each in harness.received] == sent
    assert not worker.refusals


@pytest.mark.parametrize(
    ("actions", "state", "code", "words"),
    [
        ([{"type": "send"}, RESULT | {"parameter": "0205"}], 1, "invalid", "actions[2]"),
        ([{"type": "abort"}, RESULT], 1, "invalid", "has ended"),
        ([{"type": "send_unidirectional"}], 1, "invalid", "actions[1]"),
        ([{"type": "set", "context": "no"}, {"type": "end"}], 1, "invalid", "after the last"),
        ([{"type": "set", "remote_address": {"point_code": "x"}}], 1, "invalid", "actions[1]"),
        ([], "x" * 70_000, "limit", "max_state_octets"),
    ],
    ids=["parameter", "ended", "unidirectional", "context", "address", "state"],
)
def test_a_reply_that_fails_halfway_changes_nothing(worker, harness, actions, state, code, words):
    worker.will({"type": "invoke", "code": 1}, *actions, state=state)
    worker.will(RESULT)
    peer = harness.dialogue(context=CONTEXT)
    peer.invoke(7)
    [refusal] = worker.refusals
    assert refusal.code == code and words in str(refusal)
    assert [each.components for each in peer.received] == [[Result(1, 7, b"\x02\x01\x01")]]
    peer.send()
    assert (worker.indications[-1]["state"], worker.indications[-1]["revision"]) == (None, 1)


VALUES = st.one_of(
    st.sampled_from([None, True, -1, 0, 1, 2, 200, 1 << 31, 1 << 70, "", "1.2", "9.9", "0400"]),
    st.sampled_from([["0400"], [EXTERNAL], {}, {"ssn": 9}, {"digits": "1"}, *Problem, *AbortCause]),
)


def any_action(kind):
    """Each field keeps a value that it takes, so that most actions get as far as the stack."""
    tag = kind.__struct_config__.tag
    plain = {"invoke_id": 1, "code": 1, "problem": "mistyped_argument", "name": "t", "after_ms": 1}
    base = {"type": tag} | {name: plain[name] for name in kind.__struct_fields__ if name in plain}
    if not kind.__struct_fields__:
        return st.just(base)
    changes = st.dictionaries(st.sampled_from(kind.__struct_fields__), VALUES, max_size=1)
    return changes.map(lambda changed: base | changed)


def test_no_reply_fails_a_handler(worker, harness):
    @given(st.lists(st.one_of(*map(any_action, get_args(Action))), min_size=1, max_size=3))
    def check(actions):
        refused = len(worker.refusals)
        worker.will(*actions)
        peer = harness.dialogue(context=CONTEXT)
        peer.invoke(7)  # raises what the handler raised
        assert len(worker.refusals) == refused or not peer.received

    check()


def test_the_manual_has_every_event_action_and_error():
    rows = {}
    for name, rest in re.findall(r"^\| (`\w+`(?:, `\w+`)*) \|(.*)$", MANUAL.read_text(), re.M):
        for each in re.findall(r"\w+", name):
            rows.setdefault(each, []).append(set(re.findall(r"`(\w+)`", rest)))
    actions = [(each.__struct_config__.tag, each.__struct_fields__) for each in get_args(Action)]
    for name, fields in [*EVENTS.values(), *actions, *((code, ()) for code in RefusalCode)]:
        assert any(row >= set(fields) for row in rows.get(name, [])), name


def test_the_manual_has_every_field_of_an_address_and_every_problem_and_cause():
    section = MANUAL.read_text().split("## Addresses, problems and causes")[1].split("\n## ")[0]
    names = {each.name.lower() for kind in (Problem, AbortCause, ReturnCause) for each in kind}
    names |= {*Address.__struct_fields__, *QualityOfService.__struct_fields__}
    assert names <= set(re.findall(r"`(\w+)`", section))
