"""A 3+1 cluster behind osmo-stp, which shares load round robin and knows nothing of TIDs."""

from contextlib import ExitStack

import pytest

from tcap_cluster._lab.peer import Peer
from tcap_instance.tcap.components import Invoke
from tcap_instance.tcap.model import CONTINUE, END
from tests.e2e.sctp.osmo import Caller

pytestmark = [pytest.mark.sctp, pytest.mark.timeout(900)]

ECHO, COUNT, FINISH = 1, 2, 3
DIALOGUES = 50  # not a multiple of three, so that each round lands on other nodes than the last
LEASE_MS = 15_000  # a guest has one slow CPU; a killed owner is noticed long before this


class Site:
    """Gateways, nodes a to c with d as their standby, and a caller in mid-dialogue with them."""

    def __init__(self, stack, start_stp, start_lab, gateways):
        self.stps = [start_stp() for _ in range(gateways)]
        settings = {"gateways": [stp.table("cluster.toml") for stp in self.stps]}
        self.lab = start_lab(gateways=0, settings=settings, lease_ms=LEASE_MS)
        for name in "abc":
            self.lab.start(name)
        self.lab.start(standby=["d"])
        self.caller = stack.enter_context(Caller(self.stps).running())
        self.settle(*"abc")
        self.peer = Peer(self.caller, self.lab.waiter)
        self.dialogues = [self.peer.dialogue() for _ in range(DIALOGUES)]
        self.count = 0
        self.step()

    def settle(self, *names):
        for stp in self.stps:
            stp.wait_for_active(*names, "caller")

    def step(self, operation=COUNT, meanwhile=lambda: None):
        """Every dialogue counts once more, and gets the right number, once."""
        self.count += 1
        for dialogue in self.dialogues:
            dialogue.send([Invoke(self.count, operation, b"")])
        meanwhile()
        for dialogue in self.dialogues:
            answer = dialogue.receive().message
            assert answer.kind == (END if operation == FINISH else CONTINUE)
            (result,) = answer.components
            assert (result.invoke_id, result.parameter) == (self.count, bytes([2, 1, self.count]))

    def finish(self):
        self.step(FINISH)
        assert self.peer.is_silent(0.2)


@pytest.fixture
def start_site(start_stp, start_lab):
    with ExitStack() as stack:
        yield lambda gateways=1: Site(stack, start_stp, start_lab, gateways)


def test_every_dialogue_goes_on_when_an_owner_is_killed(start_site):
    site = start_site()
    assert len({dialogue.cluster_tid[-1] & 0x3F for dialogue in site.dialogues}) == 3
    site.step()

    site.lab.nodes["a"].kill()
    site.settle(*"bcd")
    site.step()

    site.lab.nodes["d"].kill()  # its heir, with no standby left
    site.settle(*"bc")
    site.step()

    site.lab.start(standby=["a"])  # from the port that it died on
    site.step(meanwhile=lambda: site.lab.stop("b"))  # a planned stop, with messages on their way
    assert site.lab.nodes["b"].exit_code() == 0
    site.settle(*"ac")
    site.finish()


def test_every_dialogue_goes_on_when_one_of_two_gateways_is_lost(start_site):
    site = start_site(gateways=2)
    east, west = site.stps
    assert all(status.received for status in site.caller.status())

    east.kill()
    site.lab.wait(lambda: site.caller.status()[0].state == "down", "the caller to lose it")
    for name in "abc":
        site.lab.wait(lambda name=name: "closed by the peer" in site.lab.nodes[name].log(), name)
    site.step()

    east.start()
    site.settle(*"abc")
    west.kill()
    site.lab.wait(lambda: site.caller.status()[1].state == "down", "the caller to lose it")
    site.finish()


def test_a_long_parameter_is_echoed_though_its_segments_are_scattered(start_site):
    site = start_site()
    parameter = b"\x04\x82\x07\xd0" + bytes(range(250)) * 8
    before = site.caller.status()[0].sent
    (result,) = site.peer.dialogue().invoke(ECHO, parameter).message.components
    assert result.parameter == parameter
    assert site.caller.status()[0].sent - before > 3  # so every node had a part of it
