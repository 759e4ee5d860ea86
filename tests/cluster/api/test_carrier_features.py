"""Flags, limits and options of a carrier's stack, as an application and its settings reach them."""

import pytest

from tcap_cluster import (
    AbortCause,
    Address,
    Begin,
    Invoke,
    LimitError,
    Problem,
    QualityOfService,
    Reject,
    RequestError,
    Result,
)
from tcap_instance.msu import destination
from tests.instance.tcap.wire import CONTEXT, ITU_WIRE, THEIRS, aare, aarq

TITLE = Address(ssn=6, digits="4477", translation_type=7)


def open_to(app, harness, act, to=TITLE):
    async def opening():
        async with app.open(to) as dialogue:
            act(dialogue)

    harness.start(opening).result(0)


def test_a_linked_invoke_names_its_parent(app, run):
    @app.operation(1)
    def ask_back(dialogue, invoke):
        dialogue.invoke(2, linked_to=invoke)

    assert run(app).dialogue().send(Invoke(-5, 1)).components == [Invoke(1, 2, linked_id=-5)]


def test_a_dialogue_is_refused_without_its_protocol_version(app, run):
    @app.on(Begin)
    def refuse(dialogue, begin):
        dialogue.send_protocol_version = False
        dialogue.abort(AbortCause.DIALOGUE_REFUSED)

    (reply,) = run(app).deliver(ITU_WIRE.begin(THEIRS, portion=aarq()))
    assert reply.data == ITU_WIRE.abort(THEIRS, aare(version="", result=1, diagnostic=1))
    assert reply.context == CONTEXT


@pytest.mark.parametrize("limit", ["max_invokes", "max_pending_components"])
def test_past_a_limit_the_caller_is_told_and_the_dialogue_goes_on(app, run, limit):
    @app.on(Begin)
    def ask_too_much(dialogue, begin):
        dialogue.invoke(1)
        with pytest.raises(LimitError, match=limit):
            dialogue.invoke(2)

    reply = run(app, settings=f"tcap.{limit} = 1").dialogue().send()
    assert (reply.kind, reply.components) == ("continue", [Invoke(1, 1)])


@pytest.mark.parametrize(
    ("flag", "last_indication"),
    [("", Result), ("tcap.invoke_as_result = true", Reject)],
)
def test_an_invoke_as_a_result_leaves_nothing_to_answer(app, run, flag, last_indication):
    seen = []
    app.after_input(lambda dialogue: seen.extend(dialogue.indications))
    harness = run(app, settings=flag)
    open_to(app, harness, lambda dialogue: dialogue.invoke(1))
    harness.opened[0].send(Invoke(9, 2, linked_id=1), Result(1))
    assert type(seen[-1]) is last_indication


def test_an_unsolicited_result_is_delivered(app, run):
    seen = []
    app.on(Result)(lambda dialogue, result: seen.append(result.operation))
    run(app, settings="tcap.unsolicited_results = true").dialogue().send(Result(9))
    assert seen == [None]


def test_without_the_invoke_timer_a_late_result_is_taken(app, run):
    app.on(Result)(lambda dialogue, result: dialogue.end())
    harness = run(app, settings="tcap.invoke_timer = false")
    open_to(app, harness, lambda dialogue: dialogue.invoke(1, timeout_ms=10))
    harness.advance(20_000)
    assert harness.opened[0].send(Result(1)).kind == "end"


def test_a_unidirectional_carries_any_component_only_with_its_flag(app, run):
    def tell(dialogue):
        dialogue.reject(3, Problem.UNRECOGNIZED_OPERATION)
        dialogue.send_unidirectional()

    with pytest.raises(RequestError, match="class 4"):
        open_to(app, run(app), tell)
    harness = run(app, settings="tcap.any_unidirectional_component = true")
    open_to(app, harness, tell)
    assert [each.kind for each in harness.received] == ["unidirectional"]


@pytest.mark.parametrize(
    ("flag", "digits", "translation_type"),
    [
        ("", "4488", 0),
        ("tcap.keep_sent_address = true", "4477", 7),
        ("tcap.keep_translation_type = true", "4488", 7),
    ],
)
def test_the_address_after_the_first_continue(app, run, flag, digits, translation_type):
    app.operation(1)(lambda dialogue, invoke: b"")
    harness = run(app, settings=flag)
    open_to(app, harness, lambda dialogue: None)
    data = ITU_WIRE.continue_(THEIRS, harness.opened[0].tid.to_bytes(4), ITU_WIRE.invoke(1, 1))
    (reply,) = harness.deliver(data, calling=Address(ssn=6, digits="4488"))
    assert (reply.called.digits, reply.called.translation_type) == (digits, translation_type)


def test_a_routing_key_chooses_the_route_of_one_message(app, run):
    routes = "sccp.routes = [{ point_code = 1 }, { point_code = 5, routing_key = 3 }]"
    harness = run(app, settings=routes)
    for quality in (QualityOfService(routing_key=3), None):
        open_to(app, harness, lambda dialogue, quality=quality: dialogue.send(quality=quality))
    assert [destination(msu) for msu in harness.sent] == [5, 1]
