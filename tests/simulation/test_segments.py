"""Segmented messages of open dialogues, on their way through several nodes."""

import pytest

from tcap_instance.sccp.formats import XUDT
from tcap_instance.sccp.segments import split
from tcap_instance.sccp.writer import write
from tests.simulation import peer
from tests.simulation.world import World

DIALOGUES = 12  # enough for trains to fall to their own range and to each other one


def segments(msu, number):
    pieces = split(peer.tcap_in(msu), 16, True, number.to_bytes(3))
    return [
        write(msu[:10], 0, 0, XUDT, 1, 15, b"\x42\x08", b"\x42\x06", piece, parameter)
        for piece, parameter in pieces
    ]


@pytest.mark.parametrize("order_hold_ms", [0, 1])
def test_whole_trains_that_reach_one_node_keep_their_place(virtual_wire, order_hold_ms):
    world = World(virtual_wire, order_hold_ms=order_hold_ms)
    for name in "abc":
        world.start(name)
    world.settle()
    world.peer.is_winding_down = True
    for _ in range(DIALOGUES):
        world.peer.begin()
    world.wait(lambda: len(world.peer.open_dialogues()) == DIALOGUES, "dialogues are open")

    sent = []
    world.peer.send = lambda msu, _: sent.append(msu)
    rounds = [world.peer.ask_all() for _ in range(4)]
    for number, msu in enumerate(sent):
        is_long = number // DIALOGUES in (1, 2)
        world.members["a"].node.receive("default", segments(msu, number) if is_long else [msu])
    world.wait(lambda: len(world.peer.answered) == 5 * DIALOGUES, "all are answered")
    served = [dialogue.history[1:] for dialogue in world.peer.open_dialogues()]
    assert served == list(zip(*rounds, strict=True))
    owned = [each for member in world.living() for each in member.node._owned.values()]
    assert [each.service.ledger.trains for each in owned] == [0, 0, 0]
