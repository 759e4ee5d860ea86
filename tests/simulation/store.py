"""One process's `Store` in virtual time: requests and replies are delayed, lost and cut off."""

from tcap_replication.store import StoreError
from tests.simulation.timeline import Pipe

RECONNECT_US = 10_000
NOTICE_DEATH_US = 300


class SimulatedStore:
    def __init__(self, process, server, timeout_ms, on_idle=lambda: None):
        self._process = process
        self._timeline = process.timeline
        self._server = server
        self._timeout_us = timeout_ms * 1000
        self._on_idle = on_idle
        self._queued = []
        self._open = {}  # callbacks of the requests that have been written, by number
        self._written = 0
        self._channels = ()
        self._on_message = lambda: None
        self._connected_us = None
        self._connection = 0
        self._is_cut_off = False
        self._stays_subscribed = False
        self._outward, self._inward = Pipe(self._timeline), Pipe(self._timeline)
        server.clients.append(self)
        process.on_death.append(self._on_death)
        self._connect()

    # The protocol.

    def call(self, key, command, on_reply):
        self._queued.append((lambda answer: answer(self._server.call(*command)), on_reply))

    def run(self, script, keys, arguments, on_reply, durable=False):
        def execute(answer):
            server = self._server
            reply = server.run(script, keys, arguments)
            unconfirmed = durable and server.waits_for_replica and server.replica_is_cut_off
            answer(StoreError("the replica did not confirm") if unconfirmed else reply)

        self._queued.append((execute, on_reply))

    def block(self, key, command, on_reply):
        self._queued.append((lambda answer: self._server.block(command, answer), on_reply))

    def subscribe(self, channels, on_message):
        self._channels, self._on_message = channels, on_message

    def flush(self):
        queued, self._queued = self._queued, []
        for execute, on_reply in queued:
            if not self._process.survives_point():
                return
            self._written += 1
            self._open[self._written] = on_reply
            if self._connected_us is None:
                self._timeline.after(RECONNECT_US, self._fail, self._written)
            elif not self._is_cut_off:
                self._outward.carry(self._arrive, self._connection, self._written, execute)

    def steady_ms(self, key):
        since_us = self._connected_us
        return 0 if since_us is None else (self._timeline.now_us - since_us) // 1000

    # What the server and the faults do.

    def subscriptions(self):
        is_there = self._connected_us is not None or self._is_cut_off or self._stays_subscribed
        return self._channels if is_there else ()

    def notify(self):
        if self._connected_us is not None and not self._is_cut_off:
            self._inward.carry(self._process.do, self._burst, self._on_message)

    def break_connection(self, stays_subscribed=False):
        """Every open request fails. Each may have taken effect, or may yet, even much later."""
        self._stays_subscribed = stays_subscribed and bool(self.subscriptions())
        self._connection += 1
        for number in list(self._open):
            self._fail(number)
        if self._connected_us is not None:
            self._connected_us = None
            self._timeline.after(RECONNECT_US, self._connect)

    def cut_off(self, milliseconds):
        """Silence in both directions. The server does not notice, and this end only in time."""
        self._is_cut_off = True
        self._connection += 1
        self._timeline.after(min(self._timeout_us, milliseconds * 1000), self.break_connection)
        self._timeline.after(milliseconds * 1000, setattr, self, "_is_cut_off", False)

    def _connect(self):
        if self._server.is_up and not self._is_cut_off:
            self._connected_us = self._timeline.now_us
            self.notify()
        elif self._process.is_alive:
            self._timeline.after(RECONNECT_US, self._connect)

    def _on_death(self):
        self._timeline.after(NOTICE_DEATH_US, self._server.clients.remove, self)

    def _arrive(self, connection, number, execute):
        def answer(reply):
            if connection == self._connection:
                self._inward.carry(self._deliver, connection, number, reply)

        if not self._server.is_up:
            return
        if connection == self._connection:
            execute(answer)
        elif self._timeline.random.random() < 0.6:
            late_us = self._timeline.random.choice((0, 0, 40_000))
            generation = self._server.generation
            self._timeline.after(
                late_us, lambda: self._server.generation == generation and execute(answer)
            )

    def _deliver(self, connection, number, reply):
        if connection == self._connection and number in self._open:
            self._process.do(self._burst, self._open.pop(number), reply)

    def _fail(self, number):
        if number in self._open:
            error = StoreError("the connection is lost")
            self._timeline.after(0, self._process.do, self._burst, self._open.pop(number), error)

    def _burst(self, callback, *arguments):
        callback(*arguments)
        self._on_idle()
        self.flush()
