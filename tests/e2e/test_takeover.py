"""Single dialogues, step by step, across the death of their owner."""

import time

import pytest

from tcap_cluster._lab.lab import Lab
from tcap_instance import ber
from tcap_instance.tcap.causes import Problem
from tcap_instance.tcap.components import Invoke, Reject, Result, ReturnError
from tcap_instance.tcap.itu import ITU
from tcap_instance.tcap.model import AARE, CONTINUE, END
from tests.support import expectations

ECHO, COUNT, FINISH, ASK = 1, 2, 3, 4
ASKED = 100
TIMED_OUT = 1


def counter(answer):
    (result,) = answer.message.components
    return ber.decode_integer(result.parameter)


def open_on(lab, node):
    dialogue = lab.peer.dialogue(context="0.4.0.0.1.0.19.2")
    assert counter(dialogue.invoke(COUNT, node=node)) == 1
    assert dialogue.owner == node
    return dialogue


def ask(dialogue, timeout_ms):
    """Have the probe invoke an operation of class 1 on us. Returns that invoke."""
    parameter = ber.element(0x30, ber.integer(1) + ber.integer(timeout_ms))
    (invoke,) = dialogue.invoke(ASK, parameter).message.components
    assert (type(invoke), invoke.code) == (Invoke, ASKED)
    return invoke


def test_dialogues_outlive_their_owner_and_then_its_successor(start_lab):
    lab = start_lab("a", "b", standby=["s"])
    dialogues = [open_on(lab, node) for node in "ab" * 10]
    asking = [open_on(lab, "a") for _ in range(2)]
    invokes = [ask(dialogue, 600_000) for dialogue in asking]

    for step, (victim, successor) in enumerate([("a", "s"), ("s", "b")]):
        lab.kill(victim)
        assert {counter(dialogue.invoke(COUNT)) for dialogue in dialogues} == {2 + step}
        assert [dialogue.owner for dialogue in dialogues] == [successor, "b"] * 10

        asking[step].send([Result(invokes[step].invoke_id)])
        matched = asking[step].receive()
        assert (matched.node, matched.message.kind) == (successor, END)
        assert matched.message.components == [Result(2)]

    ends = [dialogue.invoke(FINISH) for dialogue in dialogues]
    assert {(end.message.kind, counter(end)) for end in ends} == {(END, 4)}
    assert lab.peer.is_silent(0.2)


def test_an_invoke_timer_fires_once_and_at_its_original_deadline(start_lab):
    timeout_s, before_kill_s = 6.0, 3.0
    lab = start_lab("a", "b", standby=["s"])
    dialogue = open_on(lab, "a")
    asked = time.monotonic()
    ask(dialogue, int(timeout_s * 1000))
    started_by = time.monotonic()
    assert lab.peer.is_silent(before_kill_s)
    lab.kill("a")

    answer = dialogue.receive()
    fired = time.monotonic()
    assert (answer.node, answer.message.kind) == ("s", END)
    assert answer.message.components == [ReturnError(2, TIMED_OUT)]
    assert fired > asked + timeout_s - 0.05
    assert fired < started_by + before_kill_s + timeout_s, "as late as a timer started afresh"

    lab.kill("s")
    assert dialogue.invoke(COUNT).message.p_abort_cause == 1
    assert lab.peer.is_silent(0.5)


@pytest.fixture(scope="module")
def cluster():
    with Lab() as lab:
        lab.start("a", "b", "c")
        yield lab


def test_a_long_parameter_is_echoed_though_its_segments_are_scattered(cluster):
    for offset in range(3):
        parameter = ber.element(0x04, bytes((offset + at) % 251 for at in range(2000)))
        answer = cluster.peer.dialogue().invoke(ECHO, parameter)
        assert answer.message.components == [Result(1, ECHO, parameter)]

    dialogue = open_on(cluster, "a")
    assert dialogue.invoke(ECHO, parameter).message.components == [Result(2, ECHO, parameter)]
    assert dialogue.owner == "a"


def test_every_itu_begin_of_the_corpus_gets_the_probes_answer(cluster, corpus):
    rows = expectations(corpus, "tcap")
    begins = [row for row in rows if row["variant"] == "itu" and row["expect"]["type"] == "begin"]
    assert begins
    for row in begins:
        expected, data = row["expect"], bytes.fromhex(row["hex"])
        answer = cluster.peer.ask(data).message
        assert answer.dtid.hex() == expected["otid"], row["source"]

        if expected["application_context"] is None:
            assert answer.portion is None, row["source"]
        else:
            found = answer.portion.apdu, answer.portion.context, answer.portion.refused
            assert found == (AARE, expected["application_context"], False), row["source"]

        invokes = ITU.decode(data).components
        ending = any(each["code"] in (ECHO, FINISH) for each in expected["components"])
        assert answer.kind == (END if ending else CONTINUE), row["source"]
        counted = 0
        for invoke, component in zip(invokes, answer.components, strict=True):
            if invoke.code in (COUNT, FINISH):
                counted += 1
                assert component == Result(invoke.invoke_id, invoke.code, ber.integer(counted))
            elif invoke.code == ECHO:
                assert component == Result(invoke.invoke_id, ECHO, invoke.parameter)
            else:
                assert isinstance(component, Reject), row["source"]
                assert component.invoke_id == invoke.invoke_id
                assert component.problem is Problem.UNRECOGNIZED_OPERATION, row["source"]
