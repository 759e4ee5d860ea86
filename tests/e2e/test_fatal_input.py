"""An input that kills its node does not go on to kill every successor."""

from pathlib import Path

import pytest

from tcap_instance import ber
from tcap_instance.tcap.components import Invoke
from tcap_instance.tcap.model import ABORT
from tests.e2e.fatal_app import COUNT, DIE, DIE_IN_A_TASK, DIE_LATER


def counter(answer):
    return ber.decode_integer(answer.message.components[0].parameter)


@pytest.mark.parametrize(
    "operation",
    [
        DIE,
        pytest.param(DIE_LATER, marks=pytest.mark.slow),
        pytest.param(DIE_IN_A_TASK, marks=pytest.mark.slow),
    ],
)
def test_two_nodes_die_and_the_third_goes_on(start_lab, operation):
    lab = start_lab(
        "a",
        "b",
        standby=["s"],
        app="fatal_app:app",
        python_path=[Path(__file__).parent],
        settings={"limits": {"max_redeliveries": 1}},
    )
    fatal, bystander = lab.peer.dialogue(), lab.peer.dialogue()
    for dialogue in (fatal, bystander):
        assert counter(dialogue.invoke(COUNT, node="a")) == 1

    fatal.send([Invoke(100, operation, b"")], node="b")
    lab.wait(lambda: lab.nodes["a"].exit_code() == lab.nodes["s"].exit_code() == 66, "two deaths")

    assert counter(bystander.invoke(COUNT, node="b")) == 2
    if operation == DIE:
        assert counter(fatal.invoke(COUNT, node="b")) == 2
        assert "input_fatal" in lab.nodes["b"].log()
    else:
        assert fatal.receive().message.kind == ABORT
    assert lab.nodes["b"].exit_code() is None
