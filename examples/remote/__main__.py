"""A client adds up numbers in one dialogue, while first its worker and then its node are killed."""

import shutil
import sys
from pathlib import Path

import redis
import trio

from examples.common.stage import CLUSTER, Stage, until
from tcap_cluster import Application, Dialogue, Result, decode_integer, encode_integer

ADD, FINISH = 1, 2
WORKER = Path(__file__).with_name("worker.mjs")

# Sequential sharing gives the dialogue to the first worker by name, so we know which one to kill.
stage = Stage(ssn=200, group="adders", sharing="sequential", client="__main__:client")
client = Application()


@client.on(Result)
async def go_on(dialogue: Dialogue, result: Result) -> None:
    total = decode_integer(result.parameter)
    print(f"total: {total}")
    if total == 1:
        await stage.kill("worker-1")
        add(dialogue, 20)
    elif total == 21:
        await stage.kill_owner()
        add(dialogue, 300)
    elif dialogue.is_open:
        dialogue.invoke(FINISH)


def add(dialogue: Dialogue, number: int) -> None:
    print(f"add {number}")
    dialogue.invoke(ADD, encode_integer(number))


async def main() -> None:
    async with stage.running():
        for name in ("worker-1", "worker-2"):
            stage.start(name, "node", str(WORKER), stage.store_url, CLUSTER, "adders", name)
        with redis.Redis.from_url(stage.store_url) as store:
            roster = f"tcap:{{{CLUSTER}:group:adders}}:workers"
            await until("both workers to join", lambda: store.scard(roster) == 2)
        async with stage.dialogue(client) as dialogue:
            add(dialogue, 1)


if shutil.which("node") is None:
    sys.exit("this example needs Node.js 20 or later, as `node`")
trio.run(main)
