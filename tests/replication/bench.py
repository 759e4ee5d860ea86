"""Owners, followers and senders of one range, on a real server in virtual time."""

from msgspec import msgpack

from tcap_replication.claim import Takeover
from tcap_replication.follower import Follower
from tcap_replication.inbox import InboxReader, InboxSender
from tcap_replication.keys import RangeKeys
from tcap_replication.session import Session
from tcap_replication.writer import LogWriter
from tests.simulation.process import Process
from tests.simulation.server import VirtualServer
from tests.simulation.store import SimulatedStore
from tests.simulation.timeline import Timeline

LEASE_MS = 400
KEYS = RangeKeys("test", 0)


class Bench:
    def __init__(self, wire):
        self.timeline = Timeline()
        self.server = VirtualServer(self.timeline, wire)
        self.run = self.timeline.run
        self._boots = 0

    def wait(self, condition):
        assert self.run(30_000, condition), "the condition never came true"

    def party(self):
        self._boots += 1
        return Party(self, self._boots)

    def owner(self, records=()):
        party = self.party()
        party.take()
        party.commit(dict(records))
        return party

    def standby(self):
        party = self.party()
        self.wait(party.follower.is_ready)
        return party

    def log_length(self):
        return self.server.call("XLEN", KEYS.log)


class Party:
    """Follows the range until it owns it, and notes all that its writer tells it."""

    def __init__(self, bench, boot):
        self._bench = bench
        self.process = Process(bench.timeline)
        self.store = SimulatedStore(self.process, bench.server, LEASE_MS, self.advance)
        self.errors = []
        self.session = Session(
            self.store, self.process.clock, f"n{boot}", boot, LEASE_MS, self.errors.append
        )
        self.follower = Follower(self.session, KEYS, self._on_owned)
        self.sender = InboxSender(self.session, KEYS)
        self.reader = InboxReader(self.session, KEYS)
        self.writer = None
        self.wants = False
        self.gateway_is_stalled = False
        self.sent, self.served, self.in_doubt = [], [], []
        self.commits = self.rewrites = 0
        self.deposition = self.release = None
        self._tick()

    @property
    def records(self):
        return self.writer.journal.records if self.writer else self.follower.replica.records

    def take(self, wait=True):
        self.wants = True
        if wait:
            self._bench.wait(lambda: self.writer)

    def change(self, records=(), messages=(), inputs=()):
        """A record of None ends its key."""
        for key, record in dict(records).items():
            journal = self.writer.journal
            journal.delete(key) if record is None else journal.put(key, record)
        for message in messages:
            self.writer.journal.send(message)
        self.writer.inputs.extend(inputs)
        self.advance()

    def commit(self, records=(), messages=()):
        done = []
        self.writer.journal.after_commit(lambda: done.append(True))
        self.change(records, messages)
        self._bench.wait(lambda: done)

    def advance(self):
        self.sender.flush()
        if self.writer and not (self.deposition or self.release):
            while self.reader.batches:
                batch = self.reader.batches.popleft()
                if self.writer.is_new(batch):
                    self.served += msgpack.decode(batch.items)
            self.reader.read()
            self.writer.commit()
        self.store.flush()

    def _tick(self):
        self._bench.timeline.after(20_000, self.process.do, self._tick)
        self.sender.tick()
        self.reader.tick()
        if self.writer:
            self.writer.tick()
        else:
            if self.wants:
                epoch = self._bench.server.call("HGET", KEYS.owner, "epoch")
                self.follower.take(epoch and Takeover(int(epoch), owner_is_gone=False))
            self.follower.tick()
        self.advance()

    def _on_owned(self, grant, replica):
        self.in_doubt = [each for _, raw in replica.in_doubt for each in msgpack.decode(raw)]
        self.writer = LogWriter(self.session, KEYS, grant, replica, self)

    def send(self, messages):
        self.sent += messages

    def all_sent(self):
        return not self.gateway_is_stalled

    def committed(self, took_us):
        self.commits += 1

    def rewriting(self):
        self.rewrites += 1
        self.reader.rewind()

    def deposed(self, uncommitted, uncertain):
        self.deposition = (uncommitted, uncertain)

    def released(self, replica):
        self.release = replica
