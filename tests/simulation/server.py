"""A real server that lives in virtual time, and that can lose what it has been told.

The product's scripts run unchanged. Only what they ask of the outside world is answered from the
simulation: the time, the subscriber counts, and the next stream ID.
"""

import socket
from contextlib import closing, contextmanager

import hiredis

from tcap_replication import scripts
from tcap_replication.embedded import Server
from tcap_replication.store import StoreError

EPOCH_US = 1_800_000_000_000_000
NEWS_ARGUMENT = 7  # of the heartbeat script

OUTSIDE_WORLD = """
local subscribed, microseconds, seconds = table.remove(ARGV), table.remove(ARGV), table.remove(ARGV)
local real = redis
local redis = {call = function(command, ...)
  local given = {...}
  if command == 'TIME' then return {seconds, microseconds} end
  if command == 'PUBSUB' then return {given[2], subscribed:find(given[2], 1, true) and 1 or 0} end
  if command == 'XADD' and given[2] == '*' then
    local last = tonumber(real.call('GET', given[1] .. ':last') or 0)
    local ms = string.format('%.0f', math.max(last, seconds * 1000 + microseconds / 1000))
    real.call('SET', given[1] .. ':last', ms)
    given[2] = ms .. '-*'
  end
  return real.call(command, unpack(given))
end}
"""
COPY_TO_REPLICA = """
for _, key in ipairs(redis.call('KEYS', '*')) do redis.call('COPY', key, key, 'DB', 1) end
"""


class Wire:
    """A blocking connection, which many runs share."""

    def __init__(self, port):
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._reader = hiredis.Reader(replyError=StoreError)
        self._shas = {}

    def call(self, *command):
        self._socket.sendall(hiredis.pack_command(command))
        while (reply := self._reader.gets()) is False:
            self._reader.feed(self._socket.recv(1 << 16))
        if isinstance(reply, StoreError):
            raise reply  # no request of the product's should ever be an error to the server
        return reply

    def sha(self, script):
        if script.sha not in self._shas:
            shebang, _, body = script.source.partition("\n")
            source = f"{shebang}\n{OUTSIDE_WORLD}{body}"
            self._shas[script.sha] = self.call("SCRIPT", "LOAD", source)
        return self._shas[script.sha]

    def close(self):
        self._socket.close()


@contextmanager
def open_wire():
    # One entry to a node makes approximate trimming exact, which short runs need.
    with Server("stream-node-max-entries 1") as server, closing(Wire(server.port)) as wire:
        yield wire


class VirtualServer:
    def __init__(self, timeline, wire):
        self._timeline = timeline
        self.call = wire.call
        self._wire = wire
        self.clients = []
        self.is_up = True
        self.generation = 0
        self.skew_us = 0
        self.waits_for_replica = False
        self.replica_is_cut_off = False
        self._blocked = []
        self.call("FLUSHALL")

    def now_us(self):
        return EPOCH_US + self._timeline.now_us + self.skew_us

    def run(self, script, keys, arguments):
        subscribed = [channel for client in self.clients for channel in client.subscriptions()]
        if script is scripts.PRESENCE:
            return [each for channel in arguments for each in (channel, subscribed.count(channel))]
        outside = (*divmod(self.now_us(), 1_000_000), " ".join(subscribed))
        reply = self.call("EVALSHA", self._wire.sha(script), len(keys), *keys, *arguments, *outside)
        if script is scripts.HEARTBEAT and arguments[NEWS_ARGUMENT]:
            for client in self.clients:
                client.notify()
        if script is scripts.APPEND:
            for waiter in [each for each in self._blocked if each[0][-2] == keys[0]]:
                self._unblock(waiter)
        return reply

    def block(self, command, answer):
        at = command.index("BLOCK")
        plain = (*command[:at], *command[at + 2 :])
        reply = self.call(*plain)
        if reply is not None:
            answer(reply)
            return
        waiter = (plain, answer)
        self._blocked.append(waiter)
        self._timeline.after(command[at + 1] * 1000, self._unblock, waiter)

    def _unblock(self, waiter):
        if waiter in self._blocked:
            self._blocked.remove(waiter)
            waiter[1](self.call(*waiter[0]))

    def cut_off_replica(self):
        """Nothing that is written from now on will survive `fail`."""
        self.call("EVAL", COPY_TO_REPLICA, 0)
        self.replica_is_cut_off = True

    def fail(self, down_ms, skew_us=0):
        """Die, and come back as the replica that was cut off; if there is none, empty."""
        self.call("FLUSHDB")
        self.call("SWAPDB", 0, 1)
        self.is_up, self.replica_is_cut_off = False, False
        self.skew_us = skew_us
        self.generation += 1
        self._blocked.clear()
        for client in self.clients:
            client.break_connection()
        self._timeline.after(down_ms * 1000, setattr, self, "is_up", True)
