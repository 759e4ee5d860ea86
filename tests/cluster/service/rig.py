"""A stack and one of its ranges, with nothing between them and the test."""

import itertools
from types import SimpleNamespace

from tcap_cluster import Address
from tcap_cluster._service.options import LimitOptions, UserOptions
from tcap_cluster._service.stack import Stack
from tcap_cluster._traffic import Arrival
from tcap_instance.sccp.layer import NO_REPLY, Sccp
from tcap_instance.sccp.options import SccpOptions
from tcap_instance.sccp.segments import References
from tcap_instance.tcap.itu import ITU
from tcap_instance.tcap.model import BEGIN, CONTINUE, Message
from tcap_instance.tcap.options import TcapOptions
from tcap_instance.tid import TidAllocator, TidLayout
from tcap_replication.journal import Journal

PROBE = UserOptions(ssn=8, app="tcap_cluster.apps.probe:app")
LAYOUT = TidLayout(6, 20, 6, False)
PEER = Sccp(SccpOptions(point_code=1), [6], lambda event, detail: None)
_REFERENCES = References(0, 0, 0)


def network(variant="itu", point_code=2, **sccp):
    return SimpleNamespace(
        sccp=SccpOptions(point_code=point_code, **sccp), tcap=TcapOptions(variant=variant)
    )


def msus(data, ssn=8):
    called = PEER.pack_address(Address(ssn=ssn, point_code=2))
    quality = PEER.default_quality
    return PEER.encode(data, called, PEER.own_address(6), NO_REPLY, quality, 0, _REFERENCES)


def message(tid, *components, codec=ITU):
    """A Continue for our TID, or with None a Begin."""
    kind, dtid = (BEGIN, b"") if tid is None else (CONTINUE, tid.to_bytes(4, "big"))
    return codec.encode(Message(kind, b"peer", dtid, None, list(components)))


def read(outgoing, codec=ITU):
    return codec.decode(b"".join(PEER.decode(msu).data for msu in outgoing.msus))


class Rig:
    """Also the stack's host."""

    def __init__(self, users=(PROBE,), networks=None, groups=None, layout=LAYOUT, **limits):
        self.clock_ms = 1_000_000
        self.events, self.rerouted, self.sent_now, self.faults = [], [], [], []
        self.layout = layout
        self._serials = itertools.count()
        networks = networks or {"default": network()}
        self.stack = Stack(networks, users, LimitOptions(**limits), layout, self, self.note, groups)
        self.take_over({})

    def stored(self):
        """The records, as a commit would leave them."""
        self.journal.before_commit()
        return dict(self.journal.records)

    def take_over(self, records):
        self.journal = Journal(dict(records))
        allocator = TidAllocator(self.layout, 0, 1)
        self.service = self.stack.open_range(0, self.journal, allocator, [], bool(records))

    def serve(self, data, ssn=8, network="default", direct=True):
        """Gives the messages that now wait for a commit."""
        seen = len(self.journal.messages)
        for msu in msus(data, ssn):
            self.serve_msu(msu, network, direct)
        return self.journal.messages[seen:]

    def serve_msu(self, msu, network="default", direct=True):
        self.service.serve(Arrival(*self.new_key(), 0, network, msu), self.clock_ms, direct)

    def signal(self, tid, name):
        self.service.serve(Arrival(*self.new_key(), 0, "", b"", name, tid), self.clock_ms, False)

    def commit(self):
        actions, self.journal.actions = self.journal.actions, []
        for action in actions:
            action()

    def tick(self, after_ms):
        self.clock_ms += after_ms
        keys = self.service.due(self.clock_ms)
        for key in keys:
            self.service.expire(key, self.clock_ms)
        return keys

    def note(self, event, detail):
        self.events.append((event.name, detail))

    def event_names(self):
        return [name for name, _ in self.events]

    def now_ms(self):
        return self.clock_ms

    def wake(self):
        pass

    def reroute(self, arrival):
        self.rerouted.append(arrival)

    def send_now(self, network, msus):
        self.sent_now += msus

    def any_service(self):
        return self.service

    def new_key(self):
        return 1 << 62, next(self._serials)

    def faulty(self, network, msu):
        self.faults.append(msu)
