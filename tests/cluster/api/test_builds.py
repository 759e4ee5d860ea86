"""What an application can do with the public classes, whether or not they are compiled."""

import copy
import inspect
import pickle

import pytest

import tcap_cluster
from tcap_cluster import (
    Abort,
    AbortCause,
    Begin,
    Cancel,
    Dialogue,
    Invoke,
    Problem,
    Reject,
    RequestError,
    Result,
    ReturnError,
)

ARGUMENTS = {
    Invoke: (1, "1.2.3", b"\x05\x00"),
    Result: (1, 45, b"\x05\x00", False),
    ReturnError: (1, 34),
    Reject: (None, Problem.MISTYPED_ARGUMENT),
    Cancel: (1, 45, 2),
    Abort: (AbortCause.USER, True, "1.2.3"),
}
each_class = pytest.mark.parametrize("kind", ARGUMENTS)


@pytest.mark.parametrize("name", tcap_cluster.__all__)
def test_help_has_something_to_say(name):
    assert len(getattr(tcap_cluster, name).__doc__.split()) > 3


def test_the_methods_of_a_dialogue_keep_their_docstrings_and_types():
    assert Dialogue.invoke.__doc__.startswith("TC-INVOKE")
    assert inspect.signature(Dialogue.set_timer).parameters["after_ms"].annotation is int


@each_class
def test_a_signature_names_the_attributes(kind):
    bound = inspect.signature(kind).bind(*ARGUMENTS[kind]).arguments
    made = kind(**bound)
    assert {name: getattr(made, name) for name in bound} == bound


@each_class
def test_copies_and_pickles_are_like_the_original(kind):
    original = kind(*ARGUMENTS[kind])
    for twin in (
        copy.copy(original),
        copy.deepcopy(original),
        pickle.loads(pickle.dumps(original)),
    ):
        assert type(twin) is kind
        assert repr(twin) == repr(original)


@each_class
def test_a_subclass_can_add_attributes(kind):
    class Noted(kind):
        def __init__(self, note):
            super().__init__(*ARGUMENTS[kind])
            self.note = note

    noted = Noted("mine")
    assert noted.note == "mine"
    assert repr(noted).partition("(")[2] == repr(kind(*ARGUMENTS[kind])).partition("(")[2]


@pytest.mark.parametrize(
    "misuse",
    [
        lambda dialogue: dialogue.invoke(1, timeout_ms="soon"),
        lambda dialogue: dialogue.invoke(1, invoke_id="one"),
        lambda dialogue: dialogue.result("one"),
        lambda dialogue: dialogue.cancel("one"),
        lambda dialogue: setattr(dialogue, "idle_timeout_ms", "long"),
    ],
)
def test_a_wrong_type_is_refused_and_harms_nothing(app, run, misuse):
    @app.on(Begin)
    def begin(dialogue, begin):
        with pytest.raises((TypeError, RequestError), match=r"\bstr\b|one"):
            misuse(dialogue)
        dialogue.end()

    reply = run(app).dialogue().send()
    assert (reply.kind, list(reply.components)) == ("end", [])
