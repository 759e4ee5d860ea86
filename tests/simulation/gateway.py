"""A signalling gateway in virtual time: round robin over the active nodes, as osmo-stp does."""

from tests.simulation.timeline import Pipe


class Gateway:
    def __init__(self, timeline, on_msu):
        self.timeline = timeline
        self.on_msu = on_msu
        self._active = []
        self._turn = 0
        self._queued = []

    def send(self, msu, on_handed):
        """`on_handed` learns which process was given the message."""
        if not self._active:
            self._queued.append((msu, on_handed))
            return
        self._turn += 1
        association = self._active[self._turn % len(self._active)]
        on_handed(association.process)
        association.downward.carry(association.process.do, association.on_data, "default", [msu])

    def set_active(self, association, active):
        if association in self._active:
            self._active.remove(association)
        if active:
            self._active.append(association)
            queued, self._queued = self._queued, []
            for msu, on_handed in queued:
                self.send(msu, on_handed)


class Association:
    """One node's `Gateways`. Output waits until the gateway has agreed that the node is active."""

    def __init__(self, process, gateway, on_data):
        self.process = process
        self.on_data = on_data
        self.downward, self._upward = Pipe(process.timeline), Pipe(process.timeline)
        self._gateway = gateway
        self._wanted = self._agreed = False
        self._unanswered = 0
        self._waiting = []
        self.discarded = []
        process.on_death.append(lambda: self._upward.carry(gateway.set_active, self, False))

    def send(self, network, msus):
        self._waiting += msus
        while self._waiting and self.is_active() and self.process.survives_point():
            self._upward.carry(self._gateway.on_msu, self._waiting.pop(0))

    def set_active(self, active):
        self._wanted = active
        if not active:
            self.discarded += self._waiting
            self._waiting = []
        if self.process.is_alive:
            self._unanswered += 1
            self._upward.carry(self._ask, active)

    def is_active(self):
        return self._wanted and self._agreed and not self._unanswered

    def is_quiet(self):
        return not (self._agreed or self._unanswered)

    def backlog_octets(self):
        return sum(map(len, self._waiting))

    def _ask(self, active):
        self.downward.carry(self.process.do, self._answered, active)
        self._gateway.set_active(self, active)

    def _answered(self, active):
        self._unanswered -= 1
        self._agreed = active
        self.send("default", [])
