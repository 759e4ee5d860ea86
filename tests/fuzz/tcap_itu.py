"""The ITU codec, and dialogues in every state fed from it."""

from tests.instance.tcap import hostile
from tests.instance.tcap.wire import ITU_WIRE

SEEDS = hostile.seeds(ITU_WIRE)


def check(data: bytes) -> None:
    hostile.check(ITU_WIRE, data)
