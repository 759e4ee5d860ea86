"""A test responder. Drills use it, and operators can run it on a spare subsystem.

    1 echo     gives its parameter back, and ends
    2 count    adds one to the dialogue's counter, and gives that
    3 finish   counts, and ends
    4 ask      invokes operation 100, and ends by telling how that went
    5 slow     waits so many milliseconds, then counts

It accepts every application context but those under 2.999.
"""

import trio
from pyasn1.type import constraint, namedtype, univ

from tcap_cluster import (
    Application,
    Begin,
    Cancel,
    Dialogue,
    Invoke,
    Operation,
    Problem,
    Reject,
    RejectSource,
    RequestError,
    Result,
    ReturnError,
    Timer,
    encode_integer,
)

ECHO, COUNT, FINISH = 1, 2, 3
QUESTION = 100
NO_ANSWER, REFUSED = 1, 2  # the errors of `ask`

_UNSUPPORTED_ARC = "2.999."
_SILENT_CLASS = 4


class Milliseconds(univ.Integer):  # type: ignore[misc]
    subtypeSpec = constraint.ValueRangeConstraint(0, 7 * 24 * 3_600_000)


class OperationClass(univ.Integer):  # type: ignore[misc]
    subtypeSpec = constraint.ValueRangeConstraint(1, 4)


class AskArgument(univ.Sequence):  # type: ignore[misc]
    componentType = namedtype.NamedTypes(
        namedtype.NamedType("class", OperationClass()),
        namedtype.NamedType("timeout", Milliseconds()),
    )


ASK = Operation(4, argument=AskArgument)
SLOW = Operation(5, argument=Milliseconds)

app = Application()


@app.on(Begin)
def check_context(dialogue: Dialogue, begin: Begin) -> None:
    context = begin.context
    if isinstance(context, str) and (context + ".").startswith(_UNSUPPORTED_ARC):
        dialogue.refuse()


@app.operation(ECHO)
def echo(dialogue: Dialogue, invoke: Invoke) -> bytes:
    dialogue.end()
    return invoke.parameter


@app.operation(COUNT)
def count(dialogue: Dialogue, invoke: Invoke) -> bytes:
    state = dialogue.state
    counter = state["count"] = state.get("count", 0) + 1
    return encode_integer(counter)


@app.operation(FINISH)
def finish(dialogue: Dialogue, invoke: Invoke) -> object:
    dialogue.end()
    return count(dialogue, invoke)


@app.operation(SLOW)
async def slow(dialogue: Dialogue, invoke: Invoke, wait_ms: Milliseconds) -> object:
    await trio.sleep(int(wait_ms) / 1000)
    return count(dialogue, invoke)


@app.operation(ASK)
def ask(dialogue: Dialogue, invoke: Invoke, argument: AskArgument) -> None:
    if not dialogue.is_open:
        return
    operation_class, timeout_ms = int(argument["class"]), max(1, int(argument["timeout"]))
    try:
        question = dialogue.invoke(QUESTION, operation_class=operation_class, timeout_ms=timeout_ms)
    except RequestError:
        dialogue.reject(invoke, Problem.RESOURCE_LIMITATION)
        return
    dialogue.state.setdefault("asked", {})[question] = invoke.invoke_id
    if operation_class == _SILENT_CLASS:  # TCAP does not indicate the timeout of this class
        dialogue.set_timer(str(question), timeout_ms)


@app.on(Result)
def answered(dialogue: Dialogue, result: Result) -> None:
    if result.last:
        _conclude(dialogue, result.invoke_id, None)


@app.on(ReturnError)
def failed(dialogue: Dialogue, error: ReturnError) -> None:
    _conclude(dialogue, error.invoke_id, REFUSED)


@app.on(Reject)
def rejected(dialogue: Dialogue, reject: Reject) -> None:
    if reject.operation == QUESTION and reject.source is not RejectSource.LOCAL:
        _conclude(dialogue, reject.invoke_id, REFUSED)


@app.on(Cancel)
def timed_out(dialogue: Dialogue, cancel: Cancel) -> None:
    _conclude(dialogue, cancel.invoke_id, NO_ANSWER)


@app.on(Timer)
def timed_out_silently(dialogue: Dialogue, timer: Timer) -> None:
    _conclude(dialogue, int(timer.name), NO_ANSWER)


def _conclude(dialogue: Dialogue, question: int | None, error: int | None) -> None:
    """Answer the `ask` that led to a question."""
    asked = dialogue.state.get("asked", {})
    if question not in asked or not dialogue.is_open:
        return
    dialogue.end()
    invoke_id = asked.pop(question)
    if invoke_id is None:  # in ANSI, an invoke that wants no answer
        return
    if error is None:
        dialogue.result(invoke_id)
    else:
        dialogue.error(invoke_id, error)
