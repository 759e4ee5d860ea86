import pytest

from tcap_cluster import (
    AbortCause,
    Invoke,
    Problem,
    Result,
    ReturnError,
    decode_integer,
    encode_integer,
)
from tcap_cluster.apps.probe import ASK, COUNT, ECHO, FINISH, SLOW, app
from tcap_instance.tcap.ansi import ANSI
from tcap_instance.tcap.itu import ITU
from tests.support import expectations
from tests.tshark import dissect

CONTEXT = "0.4.0.0.1.0.19.2"


@pytest.fixture(params=["itu", "ansi"])
def harness(request, run):
    return run(app, settings=f'tcap.variant = "{request.param}"')


def ask(harness, operation_class=1):
    peer = harness.dialogue()
    reply = peer.invoke(ASK, {"class": operation_class, "timeout": 700})
    assert (reply.kind, reply.components[0].code) == ("continue", 100)
    harness.fail_over()
    return peer, reply.components[0]


def test_echo_ends_with_the_same_parameter(harness):
    reply = harness.dialogue(context=CONTEXT).invoke(ECHO, b"\x30\x03\x04\x01x")
    assert (reply.kind, reply.context) == ("end", CONTEXT)
    assert reply.components[0].parameter == b"\x30\x03\x04\x01x"
    assert harness.open_dialogues == 0


def test_a_long_echo_is_segmented_both_ways(harness):
    parameter = b"\x30\x82\x07\xd4\x04\x82\x07\xd0" + bytes(range(250)) * 8
    assert harness.dialogue().invoke(ECHO, parameter).components[0].parameter == parameter
    assert len(harness.sent) > 7


def test_the_counter_survives_a_takeover_after_every_step(harness):
    peer, replies = harness.dialogue(), []
    for code in (COUNT, COUNT, COUNT, FINISH):
        replies.append(peer.invoke(code))
        harness.fail_over()
    assert [reply.kind for reply in replies] == ["continue"] * 3 + ["end"]
    assert [decode_integer(reply.components[0].parameter) for reply in replies] == [1, 2, 3, 4]


def test_all_answers_go_in_one_message_in_order(run):
    components = [Invoke(1, COUNT), Result(9), Invoke(2, FINISH), Invoke(3, 77), Invoke(4, COUNT)]
    reply = run(app).dialogue().send(*components)
    assert reply.kind == "end"
    assert [each.invoke_id for each in reply.components] == [1, 9, 2, 3, 4]
    assert reply.components[1].problem is Problem.RESULT_UNRECOGNIZED_INVOKE_ID
    assert reply.components[3].problem is Problem.UNRECOGNIZED_OPERATION
    assert reply.components[4] == Result(4, COUNT, encode_integer(3))


def test_an_empty_begin_gets_an_empty_continue(harness):
    reply = harness.dialogue().send()
    assert (reply.kind, reply.components) == ("continue", [])


@pytest.mark.parametrize(("context", "kind"), [("2.999.1", "abort"), ("2.9990.1", "continue")])
def test_only_contexts_under_the_example_arc_are_refused(run, context, kind):
    reply = run(app).dialogue(context=context).invoke(COUNT)
    assert (reply.kind, reply.context) == (kind, context)
    assert (reply.abort_cause is AbortCause.CONTEXT_NOT_SUPPORTED) == (kind == "abort")


def test_ask_ends_on_the_last_result(harness):
    peer, question = ask(harness)
    assert peer.result(question, b"\x30\x00", last=False) is None
    reply = peer.result(question)
    assert (reply.kind, type(reply.components[0]), reply.components[0].invoke_id) == (
        "end",
        Result,
        1,
    )


@pytest.mark.parametrize("operation_class", [1, 2, 3, 4])
def test_ask_times_out_once_at_its_original_deadline(harness, operation_class):
    peer, _ = ask(harness, operation_class)
    harness.advance(699)
    harness.fail_over()
    assert len(peer.received) == 1
    harness.advance(1)
    assert (peer.received[-1].kind, peer.received[-1].components[0].code) == ("end", 1)
    harness.advance(10_000)
    assert len(peer.received) == 2


def test_ask_reports_an_error_or_a_reject(run):
    harness = run(app)
    peer, question = ask(harness)
    assert peer.error(question, 9).components == [ReturnError(1, 2)]
    peer, question = ask(harness)
    assert peer.reject(question, Problem.UNRECOGNIZED_OPERATION).components == [ReturnError(1, 2)]


@pytest.mark.parametrize("parameter", [b"", b"\x04\x00", b"\x30\x06\x02\x01\x09\x02\x01\x01"])
@pytest.mark.parametrize("operation", [ASK, SLOW])
def test_a_mistyped_argument_is_rejected(run, operation, parameter):
    reply = run(app).dialogue().invoke(operation, parameter)
    assert (reply.kind, reply.components[0].problem) == ("continue", Problem.MISTYPED_ARGUMENT)


def test_slow_counts_after_its_wait(harness):
    peer = harness.dialogue()
    assert peer.invoke(SLOW, 250) is None
    harness.advance(249)
    assert peer.received == []
    harness.advance(1)
    assert decode_integer(peer.received[0].components[0].parameter) == 1


@pytest.mark.parametrize("code", [ECHO, COUNT, FINISH, 4, 5, 77])
def test_an_invoke_in_an_end_gets_no_answer(harness, code):
    peer = harness.dialogue()
    peer.send()
    assert peer.invoke(code, b"\x30\x06\x02\x01\x01\x02\x01\x01", end=True) is None
    assert harness.open_dialogues == 0


def test_every_begin_of_the_corpus_gets_a_correct_answer(run, corpus):
    harnesses = {name: run(app, settings=f'tcap.variant = "{name}"') for name in ("itu", "ansi")}
    rows = expectations(corpus, "tcap")
    begins = [row for row in rows if row["expect"]["otid"] and not row["expect"]["dtid"]]
    assert {row["variant"] for row in begins} == set(harnesses)
    for row in begins:
        expect = row["expect"]
        (reply,) = harnesses[row["variant"]].deliver(bytes.fromhex(row["hex"]))
        codec = ITU if row["variant"] == "itu" else ANSI
        assert codec.decode(reply.data).dtid.hex() == expect["otid"], row["source"]
        assert reply.context == expect["application_context"], row["source"]
        codes = [component["code"] for component in expect["components"]]
        assert reply.kind == ("end" if {ECHO, FINISH} & set(codes) else "continue"), row["source"]
        for asked, answer in zip(expect["components"], reply.components, strict=True):
            assert answer.invoke_id == asked["invoke_id"], row["source"]
            if asked["code"] in (ECHO, COUNT, FINISH):
                assert isinstance(answer, Result), row["source"]
            elif asked["code"] in (ASK.code, SLOW.code):
                assert answer.problem is Problem.MISTYPED_ARGUMENT, row["source"]
            else:
                assert answer.problem is Problem.UNRECOGNIZED_OPERATION, row["source"]


def test_tshark_reads_every_kind_of_answer(run):
    harness = run(app)
    for code in (ECHO, COUNT, FINISH, 77):
        harness.dialogue(context=CONTEXT).invoke(code, b"\x30\x00")
    harness.dialogue(context="2.999").send()
    ask(harness)
    harness.advance(700)
    packets = dissect(harness.sent, "tcap.dtid", layer="msu")
    assert [packet["tcap.dtid"][-1] for packet in packets] == list("1234566")
