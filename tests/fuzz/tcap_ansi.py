"""The ANSI codec, and dialogues in every state fed from it."""

from tests.instance.tcap import hostile
from tests.instance.tcap.wire import ANSI_WIRE

SEEDS = hostile.seeds(ANSI_WIRE)


def check(data: bytes) -> None:
    hostile.check(ANSI_WIRE, data)
