"""Bytes and small tools for the M3UA tests."""

import struct

from tcap_instance.m3ua.messages import ErrorCode, Kind, Message, Tag, decode, words


def msu(payload=b"hello", *, origin=1, destination=2, sls=0, service=3):
    return struct.pack("!II4B", origin, destination, service, 2, 0, sls) + payload


def message(kind, **parameters):
    """`message(Kind.NTFY, status=3)`: integers and tuples become 32-bit words."""
    encoded = {}
    for name, value in parameters.items():
        value = (value,) if isinstance(value, int) else value
        encoded[Tag[name.upper()]] = value if isinstance(value, bytes) else words(*value)
    return Message(kind, encoded).encode()


class Bench:
    """An endpoint, a clock, and what it has reported."""

    def __init__(self, end, profile):
        self.now_ms = 0
        self.events = []
        self.end = end(profile, lambda event, detail: self.events.append((event, detail)), 0)

    def hear(self, kind, **parameters):
        return self.end.receive(message(kind, **parameters), self.now_ms)

    def want(self, active):
        self.end.set_active(active, self.now_ms)

    def advance(self, by_ms):
        self.now_ms += by_ms
        self.end.tick(self.now_ms)

    def said(self):
        return [decode(octets) for octets in self.end.take_output()]

    def kinds(self):
        return [Kind(each.kind) for each in self.said()]

    def refusal(self):
        (error,) = self.said()
        assert error.kind == Kind.ERR
        return ErrorCode(error.word(Tag.ERROR_CODE))

    def answer_beat(self):
        (beat,) = [each for each in self.said() if each.kind == Kind.BEAT]
        self.hear(Kind.BEAT_ACK, heartbeat_data=beat.parameters[Tag.HEARTBEAT_DATA])

    def reported(self):
        return [event for event, _ in self.events]
