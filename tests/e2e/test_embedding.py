"""A node inside the user's own trio program."""

import pytest
import trio

from tcap_cluster import OperatorError, run_node
from tcap_cluster._lab.lab import Lab
from tcap_instance import ber

COUNT = 2


def test_it_hands_over_when_the_block_raises_and_the_error_stays_as_it_is(start_lab):
    lab = start_lab(standby=["s"], lease_ms=1000)
    dialogue = lab.peer.dialogue()

    async def program():
        async with run_node(lab.settings_file, "inside"):
            await trio.to_thread.run_sync(dialogue.invoke, COUNT, b"", "inside")
            raise LookupError("the program's own")

    with pytest.raises(LookupError, match="the program's own"):
        trio.run(program)

    answer = dialogue.invoke(COUNT)
    assert (answer.node, ber.decode_integer(answer.message.components[0].parameter)) == ("s", 2)
    assert "as inside has released it" in lab.nodes["s"].log()
    assert [node.name for node in lab.admin.view().nodes] == ["s"]


def test_it_says_what_a_node_lacks_that_is_not_ready_in_time():
    async def program(lab):
        async with run_node(lab.settings_file, ready_timeout_ms=50):
            pass

    with Lab(gateways=0) as lab, pytest.raises(OperatorError, match="it lacks a range"):
        trio.run(program, lab)
