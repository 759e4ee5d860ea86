"""An application with faults that no exception handler can contain."""

import os

from tcap_cluster import Application, Timer, encode_integer

COUNT, DIE, DIE_LATER, DIE_IN_A_TASK = 2, 66, 67, 68

app = Application()


@app.operation(COUNT)
def count(dialogue, invoke):
    dialogue.state["n"] = dialogue.state.get("n", 0) + 1
    return encode_integer(dialogue.state["n"])


@app.operation(DIE)
@app.on(Timer)
def die(dialogue, cause):
    os._exit(66)


@app.operation(DIE_LATER)
def die_later(dialogue, invoke):
    dialogue.set_timer("fatal", 50)


@app.operation(DIE_IN_A_TASK)
async def die_in_a_task(dialogue, invoke):
    os._exit(66)
