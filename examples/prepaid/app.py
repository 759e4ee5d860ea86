"""Charges outgoing calls to a prepaid account, a slice of talk time at a time.

The switch stops each call at InitialDP. We reserve a slice and let the call go on. When the slice
is used up the switch reports, and gets another, until someone hangs up or the credit is gone.
"""

import math
import os
from pathlib import Path

import trio

from examples.common import cap
from examples.common.cap import CALLED, CALLER, INTERRUPTED, NOTIFY, Event
from examples.common.coding import unpack_digits
from examples.prepaid.ledger import Ledger
from tcap_cluster import (
    Abort,
    Application,
    Begin,
    DecodeError,
    Dialogue,
    End,
    Invoke,
    Problem,
    Reject,
    ReturnError,
)

SLICE_S = 60

# The ways in which a call can end. Only a call that would wait for us at one can be released.
ENDINGS = [
    (Event.ROUTE_SELECT_FAILURE, INTERRUPTED, CALLED),
    (Event.BUSY, INTERRUPTED, CALLED),
    (Event.NO_ANSWER, INTERRUPTED, CALLED),
    (Event.DISCONNECT, INTERRUPTED, CALLER),
    (Event.DISCONNECT, INTERRUPTED, CALLED),
    (Event.ABANDON, NOTIFY, CALLER),
]

app = Application()
ledger = Ledger(Path(os.environ.get("PREPAID_LEDGER", "ledger.sqlite")))


@app.on(Begin)
def check_context(dialogue: Dialogue, begin: Begin) -> None:
    if begin.context is None:
        dialogue.abort()
    elif begin.context not in (cap.PHASE_2, cap.PHASE_3, cap.PHASE_4):
        dialogue.refuse(cap.PHASE_2)


@app.operation(cap.INITIAL_DP)
async def call_attempted(dialogue: Dialogue, invoke: Invoke, call: cap.InitialDpArg) -> None:
    if not (call["imsi"].isValue and call["event"].isValue):
        release(dialogue, cap.CALL_REJECTED)
        return
    if call["event"] != Event.COLLECTED_INFO:  # an incoming call, which is free
        dialogue.invoke(cap.CONTINUE)
        dialogue.end()
        return
    # The key is the same if this handler runs again on another node, so it names the call.
    dialogue.state.update(call=dialogue.key, imsi=unpack_digits(bytes(call["imsi"])), used_s=0)
    if granted_s := await charge(dialogue, wanted_s=SLICE_S):
        events = [{"event": e, "mode": mode, "leg": {"sending": leg}} for e, mode, leg in ENDINGS]
        dialogue.invoke(cap.REQUEST_REPORT, cap.RequestReportArg.of(events=events))
        dialogue.invoke(cap.APPLY_CHARGING, cap.ApplyChargingArg.allowing(granted_s))
        dialogue.invoke(cap.CONTINUE)
    else:
        release(dialogue, cap.CALL_REJECTED)


@app.operation(cap.APPLY_CHARGING_REPORT)
async def time_used(dialogue: Dialogue, invoke: Invoke, report: cap.ApplyChargingReportArg) -> None:
    try:
        usage = report.usage()
    except DecodeError:
        if dialogue.is_open:
            dialogue.reject(invoke, Problem.MISTYPED_ARGUMENT)
        return
    dialogue.state["used_s"] = math.ceil(int(usage["time"]["deciseconds"]) / 10)
    if not (usage["call_active"] and dialogue.is_open):
        await charge(dialogue, wanted_s=0)
    elif granted_s := await charge(dialogue, wanted_s=SLICE_S):
        dialogue.invoke(cap.APPLY_CHARGING, cap.ApplyChargingArg.allowing(granted_s))
    else:
        release(dialogue, cap.NORMAL_CLEARING)


@app.operation(cap.EVENT_REPORT)
async def call_ended(dialogue: Dialogue, invoke: Invoke, report: cap.EventReportArg) -> None:
    if report["event"] in [event for event, _, _ in ENDINGS]:
        await close(dialogue, report)


@app.on(End)
@app.on(Abort)
@app.on(ReturnError)
@app.on(Reject)
async def close(dialogue: Dialogue, reason: object) -> None:
    """The call is over, or we can no longer meter it. Give back what is reserved."""
    if "call" in dialogue.state:
        await charge(dialogue, wanted_s=0)
    release(dialogue, cap.NORMAL_CLEARING)


async def charge(dialogue: Dialogue, wanted_s: int) -> int:
    state = dialogue.state
    return await trio.to_thread.run_sync(
        ledger.charge, state["call"], state["imsi"], state["used_s"], wanted_s
    )


def release(dialogue: Dialogue, cause: bytes) -> None:
    if dialogue.is_open:
        dialogue.invoke(cap.RELEASE_CALL, cap.Cause(cause))
        dialogue.end()
