import ast
import inspect
import sys
from pathlib import Path

import pytest
import trio

import tcap_cluster
from tcap_cluster import Begin, Operation, RequestError, testing

PUBLIC = """
    Abort AbortCause Aborted Address Application Begin CallError Cancel ChangeKind Continue
    DecodeError Dialogue End Idle InDoubt Invoke LimitError NetworkChange Notice Operation
    OperationError OperatorError Problem QualityOfService Reject RejectSource Rejected RequestError
    Result ReturnCause ReturnError Signal Subsystem Takeover TimedOut Timer Unavailable Undelivered
    Unidirectional decode_integer encode_integer run_node
"""
MEMBERS = {
    "Application": """after_input background call in_doubt lifespan network_status on open
        operation result signal subsystem undelivered""",
    "Dialogue": """abort after_commit atomic attach cancel cancel_timer context end error hold
        idle_timeout_ms indications initiator invoke is_open key local_address network open parent
        peer_tid quality redelivered refuse reject remote_address reset_timer result send
        send_protocol_version send_unidirectional set_timer signal ssn state tid""",
    "Operation": "decode_argument decode_result encode_argument encode_result",
    "Subsystem": "can_reach grant_withdrawal in_service request_withdrawal",
    "Harness": "advance close crash_before_commit deliver dialogue fail_over open_dialogues start",
    "Peer": "abort end error invoke reject result send tid",
}
EXPORTS = {name: getattr(home, name) for home in (tcap_cluster, testing) for name in home.__all__}


def definition(name):
    """From the source, since compiled properties carry no docstrings."""
    package, *modules = EXPORTS[name].__module__.split(".")
    source = Path(*sys.modules[package].__path__, *modules).with_suffix(".py")
    tree = ast.parse(source.read_text())
    return next(node for node in tree.body if getattr(node, "name", None) == name)


def test_the_public_names_are_these():
    assert sorted(tcap_cluster.__all__) == sorted(PUBLIC.split())
    assert testing.__all__ == ["Harness", "Peer", "Received"]
    visible = {name for name, value in vars(tcap_cluster).items() if not inspect.ismodule(value)}
    assert {name for name in visible if not name.startswith("_")} <= set(tcap_cluster.__all__)


@pytest.mark.parametrize("name", MEMBERS)
def test_the_public_members_are_these_and_have_docstrings(name):
    functions = [node for node in definition(name).body if hasattr(node, "decorator_list")]
    documented = {node.name for node in functions if ast.get_docstring(node)}
    public = {node.name for node in functions if not node.name.startswith("_")}
    assert public == set(MEMBERS[name].split())
    assert public <= documented


def test_each_name_has_a_docstring():
    assert [name for name in EXPORTS if not ast.get_docstring(definition(name))] == []


def test_the_package_is_marked_as_typed():
    assert Path(tcap_cluster.__file__).with_name("py.typed").is_file()


def test_registering_wrongly_says_what_to_do(app):
    async def hook(message): ...

    app.on(Begin)(lambda dialogue, begin: None)
    for mistake, advice in [
        (lambda: app.operation(hook), r"as in @app.operation\(45\)"),
        (lambda: app.operation(1)(hook), r"hook must take \(dialogue, invoke\)"),
        (lambda: app.operation(Operation(1))(hook), r"\(dialogue, invoke, argument\)"),
        (lambda: app.on(int), "give one of Begin"),
        (lambda: app.on(Begin)(lambda dialogue, begin: None), "call both from one"),
        (lambda: app.in_doubt(hook), "hand the work to a background task"),
        (lambda: app.lifespan(hook), "with one `yield`"),
        (lambda: app.background(lambda: None), "is an `async def`"),
        (lambda: app.result(45), "declare an Operation"),
        (lambda: Operation(1, argument=int), "give a pyasn1 class"),
    ]:
        with pytest.raises((TypeError, ValueError), match=advice):
            mistake()


def test_an_application_that_is_not_running_says_so(app):
    with pytest.raises(RequestError, match="name it under"):
        trio.run(app.call, None, 1)


@pytest.mark.parametrize(
    ("misuse", "advice"),
    [
        (lambda dialogue: (dialogue.abort(), dialogue.invoke(1)), "has ended: check is_open"),
        (lambda dialogue: (dialogue.end(), dialogue.send()), r"call send\(\) before it"),
        (lambda dialogue: (dialogue.send(), dialogue.refuse()), "fixed by our first message"),
        (lambda dialogue: dialogue.invoke(1, 5), "encode it, or declare an Operation"),
        (lambda dialogue: dialogue.signal(1, "tcap.abort"), "does not start with"),
        (lambda dialogue: dialogue.invoke(None), "an Operation or its code"),
        (lambda dialogue: dialogue.invoke(1, timeout_ms=1.5), "whole number"),
        (lambda dialogue: dialogue.set_timer(5, 100), "name is a str of 1 to 64"),
        (lambda dialogue: dialogue.after_commit(trio.lowlevel.checkpoint), "cannot be async"),
        (lambda dialogue: dialogue.open("447700900123"), r"Address\(ssn=6"),
        (lambda dialogue: dialogue.open().send(), "give an address"),
        (lambda dialogue: dialogue.open(ssn=9), r"add it under \[\[users\]\]"),
        (lambda dialogue: dialogue.state.update(lock=object()), "state cannot be stored"),
    ],
)
def test_misuse_in_a_handler_says_what_to_do(app, run, misuse, advice):
    app.on(Begin)(lambda dialogue, begin: misuse(dialogue))
    with pytest.raises((RequestError, TypeError), match=advice):
        run(app).dialogue().send()


def test_a_dialogue_cannot_be_kept_past_its_handler(app, run):
    kept = []
    app.on(Begin)(lambda dialogue, begin: kept.append(dialogue))
    run(app).dialogue().send()
    assert not kept[0].is_open
    with pytest.raises(RequestError, match=r"reach it later with signal\(\)"):
        kept[0].invoke(1)


def test_a_misspelt_attribute_is_not_set_in_silence(app, run):
    app.on(Begin)(lambda dialogue, begin: setattr(dialogue, "idle_timeout", 5))
    with pytest.raises(AttributeError, match="idle_timeout"):
        run(app).dialogue().send()
