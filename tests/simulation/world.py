"""A whole cluster in virtual time: real nodes on a real store, a gateway, and a peer."""

import math
from collections import Counter

from msgspec.structs import replace

from tcap_cluster._node.events import NodeEvent
from tcap_cluster._node.node import Node
from tcap_cluster._service.stack import Stack
from tcap_cluster._settings import parse_settings
from tcap_replication.keys import ClusterKeys
from tests.simulation import application
from tests.simulation.gateway import Association, Gateway
from tests.simulation.peer import Peer
from tests.simulation.process import Process
from tests.simulation.server import VirtualServer
from tests.simulation.store import SimulatedStore
from tests.simulation.timeline import Timeline

LEASE_MS = 200
KEYS = ClusterKeys("simulated")
SETTINGS = parse_settings(f"""
[cluster]
name = "simulated"
store = "redis://127.0.0.1/0"
lease_ms = {LEASE_MS}
store_grace_ms = {2 * LEASE_MS}

[sccp]
point_code = 2

[[users]]
ssn = 8
app = "tests.simulation.application:app"
""")


class NoTracer:
    enabled = False

    def fault(self, network, msu):
        pass

    def follow(self, order):
        pass


class Member:
    """One run of one node."""

    def __init__(self, world, name, standby, tids=SETTINGS.tids):
        self.name, self.standby, self._tids = name, standby, tids
        self.boot = world.timeline.random.randrange(1, 1 << 60)
        self.process = process = Process(world.timeline, name)
        self.events = Counter()
        self.has_exited = False
        self._condemned = world.peer.condemned
        self._alarm_us = math.inf
        self.store = SimulatedStore(process, world.server, LEASE_MS, lambda: self.node.advance())
        self.association = Association(
            process, world.gateway, lambda network, msus: self.node.receive(network, msus)
        )
        self.node = Node(
            options=world.options,
            tids=tids,
            name=name,
            boot=self.boot,
            standby=standby,
            store=self.store,
            gateways=self.association,
            clock=process.clock,
            alarm=self._set_alarm,
            make_stack=self._make_stack,
            tracer=NoTracer(),
            report=self._report,
        )
        self._set_alarm(0)

    def ranges(self):
        return list(self.node.status().dialogues) if self.process.is_alive else []

    def _make_stack(self, host):
        networks, layout = SETTINGS.all_networks(), self._tids.layout()
        return Stack(networks, SETTINGS.users, SETTINGS.limits, layout, host, self._report)

    def _report(self, event, detail):
        self.events[event.name] += 1
        if event is NodeEvent.INPUT_FATAL and detail.startswith("timer:"):
            self._condemned.add(int(detail.removeprefix("timer:")).to_bytes(4, "big"))

    def _set_alarm(self, delay_us):
        timeline = self.process.timeline
        at_us = timeline.now_us + self.process.real_us(delay_us)
        if at_us < self._alarm_us:
            self._alarm_us = at_us
            timeline.after(at_us - timeline.now_us, self.process.do, self._ring, at_us)

    def _ring(self, at_us):
        if at_us != self._alarm_us:
            return
        self._alarm_us = math.inf
        self.node.poll()
        if self.node.stopped and self.process.is_alive:
            self.has_exited = True
            self.process.kill()


class World:
    def __init__(self, wire, seed=0, **options):
        """`options` are those of `[cluster]`."""
        self.timeline = Timeline(seed)
        self.run = self.timeline.run
        self.options = replace(SETTINGS.cluster, **options)
        self.server = VirtualServer(self.timeline, wire)
        self.gateway = Gateway(self.timeline, lambda msu: self.peer.receive(msu))
        self.peer = Peer(self.timeline, self.gateway.send)
        self.members = {}  # the latest of each name
        self.all_members = []
        application.shown_in_doubt.clear()

    def start(self, name, standby=False, **options):
        member = self.members[name] = Member(self, name, standby, **options)
        self.all_members.append(member)
        return member

    def living(self):
        return [member for member in self.members.values() if member.process.is_alive]

    def wait(self, condition, what, milliseconds=25 * LEASE_MS):
        for _ in range(milliseconds // 10):
            if condition():
                return
            self.run(10)
        raise AssertionError(f"not within {milliseconds} ms: {what}")

    def is_settled(self):
        """Every range has one owner and is whole in the store, and every node is ready."""
        living = self.living()
        statuses = [member.node.status() for member in living]
        ranges = [instance for status in statuses for instance in status.dialogues]
        return (
            all(status.ready and not status.backlog for status in statuses)
            and all(sorted(ranges) == list(range(status.ranges)) for status in statuses)
            and all(self._is_stored(member) for member in living)
        )

    def settle(self):
        self.wait(self.is_settled, "the cluster settles")

    def order(self, field, value):
        """As an operator's command would."""
        self.server.call("HSET", KEYS.meta, field, value)
        for client in self.server.clients:
            client.notify()

    def _is_stored(self, member):
        for instance, owned in member.node._owned.items():
            epoch = self.server.call("HGET", KEYS.of_range(instance).owner, "epoch")
            if owned.writer.is_rewriting() or epoch != b"%d" % owned.writer.epoch:
                return False
        return True
