"""The simulation's TC-user. Each answer lists every input that its dialogue has ever served."""

from tcap_cluster import Application, Timer

NOTE, NOTE_LATER, FINISH = 1, 2, 3
REPORT = 100
TIMER_MS = 120

app = Application()
shown_in_doubt = []


def history(dialogue, mark):
    marks = dialogue.state["marks"] = dialogue.state.get("marks", b"") + mark
    return b"\x04" + bytes([len(marks)]) + marks


@app.operation(NOTE)
def note(dialogue, invoke):
    return history(dialogue, invoke.parameter[2:])


@app.operation(NOTE_LATER)
def note_and_set_timer(dialogue, invoke):
    dialogue.set_timer(invoke.parameter[2:].hex(), TIMER_MS)
    return note(dialogue, invoke)


@app.operation(FINISH)
def finish(dialogue, invoke):
    dialogue.end()
    return note(dialogue, invoke)


@app.on(Timer)
def report(dialogue, timer):
    mark = timer_mark(int(timer.name, 16)).to_bytes(2, "big")
    dialogue.invoke(REPORT, history(dialogue, mark), operation_class=4, timeout_ms=10)


@app.in_doubt
def remember(message):
    shown_in_doubt.append(message.data)


def timer_mark(request):
    return request | 0x8000
