"""Start the HLR and look some numbers up: `python -m examples.hlr [NUMBER...]`."""

import sys

import trio

from examples.common.stage import Stage
from examples.hlr.client import locate

NUMBERS = ["447700900101", "447700900103", "447700900999"]


async def main(numbers: list[str]) -> None:
    stage = Stage(ssn=6, app="examples.hlr.app:app", client="examples.hlr.client:app")
    async with stage.running():
        for number in numbers:
            print(f"{number}: {await locate(number)}")


if __name__ == "__main__":
    if not all(
        number.isascii() and number.isdigit() and len(number) < 16 for number in sys.argv[1:]
    ):
        sys.exit(f"give international numbers as digits alone, such as {NUMBERS[0]}")
    trio.run(main, sys.argv[1:] or NUMBERS)
