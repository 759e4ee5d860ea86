"""A generator wired to a model of the probe, with the messages between them in the test's hands."""

from tcap_cluster._lab.generator import Generator
from tcap_cluster._lab.load import envelopes
from tcap_instance import ber
from tcap_instance.sccp.address import Address
from tcap_instance.sccp.layer import Sccp
from tcap_instance.sccp.options import SccpOptions
from tcap_instance.sccp.segments import References
from tcap_instance.tcap.components import Result
from tcap_instance.tcap.itu import ITU
from tcap_instance.tcap.model import AARE, ABORT, BEGIN, CONTINUE, END, Message, Portion

RETRY_US = 1_000_000
UNRECOGNIZED_TID = 1
RESOURCE_LIMITATION = 4


def _unexpected(event, detail):
    raise AssertionError(f"{event}: {detail}")


class Probe:
    """`counters` is by the caller's TID, for a test to tamper with."""

    def __init__(self):
        self.counters = {}
        self.refusing = False
        self.sccp = Sccp(SccpOptions(point_code=2), [8], _unexpected)

    def serve(self, msu):
        request = ITU.decode(self.sccp.decode(msu).data)
        tid, (invoke,) = request.otid, request.components
        portion = None
        if request.kind == BEGIN:
            if self.refusing:
                return self.abort(msu, RESOURCE_LIMITATION)
            self.counters[tid] = 0
            portion = Portion(request.portion.context, apdu=AARE)
        elif tid not in self.counters:
            return self.abort(msu, UNRECOGNIZED_TID)
        else:
            assert request.dtid == tid[1:]
        self.counters[tid] += 1
        value = invoke.parameter if invoke.code == 1 else ber.integer(self.counters[tid])
        results = [Result(invoke.invoke_id, invoke.code, value)]
        if invoke.code == 2:
            return self.reply(msu, Message(CONTINUE, tid[1:], tid, portion, results))
        del self.counters[tid]
        return self.reply(msu, Message(END, b"", tid, portion, results))

    def abort(self, msu, cause):
        tid = ITU.decode(self.sccp.decode(msu).data).otid
        return self.reply(msu, Message(ABORT, b"", tid, None, [], p_abort_cause=cause))

    def reply(self, msu, message):
        came = self.sccp.decode(msu)
        data, references = ITU.encode(message), References(0, 0, 0)
        return self.sccp.encode(data, came.calling, came.called, came.reply_to, 0, 0, references)[0]


class Bench:
    def __init__(self, steps, held=0, in_flight=1, rate=0):
        sccp = Sccp(SccpOptions(point_code=1), [6], _unexpected)
        called = sccp.pack_address(Address(ssn=8, point_code=2))
        heads = envelopes(sccp, called, sccp.own_address(6))
        self.generator = Generator(heads, steps, held, RETRY_US, 0xFFFF_FFFE)  # so that TIDs wrap
        self.generator.in_flight, self.generator.rate = in_flight, rate
        self.judge = self.generator.judge
        self.probe = Probe()
        self.now_us = 1
        self.requests = []

    def tick(self, after_us=0):
        self.now_us += after_us
        self.requests += self.generator.tick(self.now_us)

    def time_out(self):
        self.tick(100 * RETRY_US)  # however far the generator has backed off

    def take(self):
        """The oldest request that is on its way."""
        return self.requests.pop(0)

    def hear(self, reply, node="a"):
        self.requests += self.generator.hear(node, [reply], self.now_us)

    def step(self, count=1, node="a"):
        for _ in range(count):
            self.hear(self.probe.serve(self.take()), node)

    def finish(self, node="a"):
        """Serve everything, close the books, and return the counts of trouble that are not 0."""
        self.generator.draining = True
        while self.requests:
            self.step(node=node)
        self.judge.close_books()
        names = [
            "lost",
            "wrong",
            "duplicates",
            "unexcused",
            "requests_lost",
            "replies_in_doubt",
            "returned",
        ]
        return {name: count for name in names if (count := getattr(self.judge, name))}
