"""A phone walks through the menu, and the node that serves it is killed halfway."""

import textwrap

import trio

from examples.common.gsm_map import NETWORK_USSD_V2, PROCESS_USSD_REQUEST, USSD_REQUEST, Ussd
from examples.common.stage import Stage
from tcap_cluster import Application, Dialogue, Invoke, Result

stage = Stage(ssn=147, app="examples.ussd.app:app", client="__main__:phone")
phone = Application()
keys = ["2", "2", "1"]


def display(screen: Ussd) -> None:
    print(textwrap.indent(screen.text() or "", "  | "))


@phone.operation(USSD_REQUEST)
async def choose(dialogue: Dialogue, invoke: Invoke, menu: Ussd) -> Ussd:
    display(menu)
    key = keys.pop(0)
    if not keys:
        await stage.kill_owner()
    print(f"press {key}")
    return Ussd.saying(key)


@phone.result(PROCESS_USSD_REQUEST)
def read(dialogue: Dialogue, result: Result, screen: Ussd) -> None:
    display(screen)


async def main() -> None:
    async with stage.running(), stage.dialogue(phone, NETWORK_USSD_V2) as dialogue:
        print("dial *100#")
        dialogue.invoke(PROCESS_USSD_REQUEST, Ussd.saying("*100#"))


trio.run(main)
