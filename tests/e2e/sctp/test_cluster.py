"""A 3+1 cluster behind osmo-stp, which shares load round robin and knows nothing of TIDs."""

import json
import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial

import pytest

from tcap_cluster._lab.peer import Peer
from tcap_instance.tcap.components import Invoke
from tcap_instance.tcap.model import CONTINUE, END
from tests.e2e.sctp.osmo import Caller

pytestmark = [pytest.mark.sctp, pytest.mark.timeout(1800)]

ECHO, COUNT, FINISH = 1, 2, 3
DIALOGUES = 50  # not a multiple of three, so that each round lands on other nodes than the last
BOUND = 1 << 14
PATIENCE_S = 600
LEASE_MS = 10_000  # a guest has one slow CPU; a killed owner is noticed long before this


def is_ready(node):
    node.check_alive()
    time.sleep(0.2)  # asking more often only slows the start
    return node.is_ready()


class Site:
    """Gateways, nodes a to c with d as their standby, and a caller in mid-dialogue with them."""

    def __init__(self, stack, start_stp, start_lab, gateways=1, **changes):
        self.stack = stack
        self.stps = [start_stp() for _ in range(gateways)]
        settings = {"gateways": [stp.table("cluster.toml") | changes for stp in self.stps]}
        self.lab = start_lab(gateways=0, settings=settings, lease_ms=LEASE_MS)
        nodes = [self.lab.launch(name, standby=name == "d") for name in "abcd"]
        self.lab.wait(lambda: all(map(is_ready, nodes)), "the nodes to be ready", PATIENCE_S)
        self.caller = stack.enter_context(Caller(self.stps).running())
        self.settle(*"abc")
        self.peer = Peer(self.caller, self.lab.waiter)
        self.dialogues = [self.peer.dialogue() for _ in range(DIALOGUES)]
        self.count = 0
        self.step()

    def settle(self, *names):
        for stp in self.stps:
            stp.wait_for_active(*names, "caller")

    def tenures(self):
        return [(each.owner, each.epoch) for each in self.lab.admin.view().ranges]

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
        yield partial(Site, stack, start_stp, start_lab)


def test_every_dialogue_goes_on_when_owners_are_killed_and_stopped(start_site, tmp_path):
    site = start_site()
    assert len({dialogue.cluster_tid[-1] & 0x3F for dialogue in site.dialogues}) == 3
    echo_in_scattered_segments(site)
    site.step()

    site.lab.nodes["a"].kill()
    site.settle(*"bcd")
    site.step()

    site.lab.nodes["d"].kill()  # its heir, with no standby left
    site.settle(*"bc")
    site.step()

    node = site.lab.launch("a", standby=True)  # from the port that it died on
    site.lab.wait(lambda: is_ready(node), "a to be back", PATIENCE_S)
    site.step(meanwhile=lambda: site.lab.stop("b"))  # a planned stop, with messages on their way
    assert site.lab.nodes["b"].exit_code() == 0
    site.settle(*"ac")
    site.finish()
    ping_and_load(site, tmp_path / "caller.toml")


def test_every_dialogue_goes_on_when_one_of_two_gateways_dies_or_stops_reading(start_site):
    # With nothing to find a frozen gateway out, only the bound on its backlog keeps it off.
    site = start_site(gateways=2, heartbeat_ms=0, stall_ms=600_000, max_backlog_octets=BOUND)
    east, west = site.stps
    assert all(status.received for status in site.caller.status())
    tenures = site.tenures()

    west.kill()
    site.lab.wait(lambda: site.caller.status()[1].state == "down", "the caller to lose it")
    site.step()
    west.start()
    site.settle(*"abc")
    site.lab.wait(lambda: site.caller.status()[1].state == "active", "the caller to have it back")

    site.caller.prefer(west)
    east.process.send_signal(signal.SIGSTOP)
    site.lab.wait(lambda: min(flood(site, east)) >= BOUND, "every backlog to fill", PATIENCE_S)
    site.step()
    site.step(FINISH)
    assert max(flood(site, east)) < BOUND + 300
    assert site.tenures() == tenures  # no lease has lapsed


def echo_in_scattered_segments(site):
    parameter = b"\x04\x82\x07\xd0" + bytes(range(250)) * 8
    before = site.caller.status()[0].sent
    (result,) = site.peer.dialogue().invoke(ECHO, parameter).message.components
    assert result.parameter == parameter
    assert site.caller.status()[0].sent - before > 3  # so every node had a part of it


def ping_and_load(site, file):
    site.stack.close()  # the commands take the caller's place
    file.write_text(site.stps[0].settings("caller.toml"))
    for command in "ping --count 2 --interval-ms 0", "load --seconds 1 --in-flight 20":
        arguments = [*command.split(), "-c", file, "--to", "2", "--timeout-ms", "30000", "--json"]
        output = subprocess.check_output([sys.executable, "-m", "tcap_cluster", *arguments])
        assert json.loads(output)["completed"] >= 2


def flood(site, stp):
    """Have the nodes send a burst of answers, and return each one's backlog for this gateway."""
    for _ in range(200):
        site.peer.dialogue().send([Invoke(1, ECHO, b"\x04\x81\xc8" + bytes(200))])
    site.caller.msus.clear()
    name = re.escape(stp.table("cluster.toml")["address"])
    pattern = re.compile(rf"^tcap_gateway_backlog_bytes.*{name}.* (\S+)$", re.MULTILINE)

    def backlog(node):
        return site.lab.wait(lambda: pattern.search(node.get("/metrics")[1]), "metrics")[1]

    return [float(backlog(site.lab.nodes[name])) for name in "abc"]
