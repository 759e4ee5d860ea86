"""A switch plays a call of 150 s at high speed, and the node that meters it is killed halfway."""

import os

import trio

from examples.common import cap
from examples.common.coding import pack_digits
from examples.common.stage import Stage
from examples.prepaid.ledger import Ledger
from tcap_cluster import Application, Dialogue, Invoke

IMSI = "001010000000101"
CREDIT_S = 600
CALL_S = 150

stage = Stage(ssn=146, app="examples.prepaid.app:app", client="__main__:switch")
switch = Application()


@switch.operation(cap.APPLY_CHARGING)
async def talk(dialogue: Dialogue, invoke: Invoke, order: cap.ApplyChargingArg) -> None:
    granted_s, talked_s = order.seconds(), dialogue.state.get("talked_s", 0)
    print(f"{talked_s:3} s  granted {granted_s} s")
    if talked_s == 60:
        await stage.kill_owner()
    talked_s = dialogue.state["talked_s"] = min(talked_s + granted_s, CALL_S)
    report = cap.ApplyChargingReportArg.of(talked_s, call_active=talked_s < CALL_S)
    dialogue.invoke(cap.APPLY_CHARGING_REPORT, report)
    if talked_s == CALL_S:
        print(f"{talked_s:3} s  the caller hangs up")
        dialogue.invoke(cap.EVENT_REPORT, cap.EventReportArg.of(event=cap.Event.DISCONNECT))


@switch.operation(cap.RELEASE_CALL)
def released(dialogue: Dialogue, invoke: Invoke, cause: cap.Cause) -> None:
    print("       released")


async def main() -> None:
    os.environ["PREPAID_LEDGER"] = str(path := stage.folder / "ledger.sqlite")
    ledger = Ledger(path)
    ledger.open_account(IMSI, CREDIT_S)
    async with stage.running():
        print(f"balance: {ledger.balance_s(IMSI)} s")
        async with stage.dialogue(switch, cap.PHASE_2) as dialogue:
            call = cap.InitialDpArg.of(
                service_key=1, event=cap.Event.COLLECTED_INFO, imsi=pack_digits(IMSI)
            )
            dialogue.invoke(cap.INITIAL_DP, call)
        print(f"balance: {ledger.balance_s(IMSI)} s")


trio.run(main)
