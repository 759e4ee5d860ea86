"""What both ends of an association do alike: DATA, errors, heartbeats and route states.

An endpoint lives as long as one connection. Bytes and the time go in; MSUs, and management
messages to write, come out. Nothing that the peer sends makes it raise.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Final

from tcap_instance.events import Report
from tcap_instance.m3ua.data import Reader, Writer
from tcap_instance.m3ua.events import M3uaEvent
from tcap_instance.m3ua.messages import (
    ErrorCode,
    Kind,
    Message,
    MessageError,
    Tag,
    TrafficMode,
    decode,
    name_of,
    words,
)
from tcap_instance.m3ua.routes import Affected, DestinationNews, DestinationStatus, RouteTable
from tcap_instance.msu import HEADER_OCTETS, SCCP, SERVICE_INDICATOR_AT

MISSED_BEATS: Final = 2
DRAIN_MS: Final = 500  # how long to wait for the BEAT ACK that marks the end of traffic

_AUDIT_BATCH: Final = 256
_DIAGNOSTIC_OCTETS: Final = 40  # 3.8.1
_KINDS: Final = frozenset(Kind)
_CLASSES: Final = frozenset(kind >> 8 for kind in Kind)
_ROUTE_STATES: Final[dict[int, DestinationStatus]] = {
    Kind.DUNA: DestinationStatus.UNAVAILABLE,
    Kind.DAVA: DestinationStatus.AVAILABLE,
    Kind.DRST: DestinationStatus.RESTRICTED,
}

Handler = Callable[[Message, int], None]

Tap = Callable[[bool, bytes], None]
"""Is shown each management message: whether it is outbound, and its octets."""


class AspState(StrEnum):
    """RFC 4666 4.3.1."""

    DOWN = "down"
    INACTIVE = "inactive"
    ACTIVE = "active"


@dataclass(frozen=True, kw_only=True)
class Profile:
    """What is agreed with the peer. What is absent here is neither sent nor checked."""

    routing_contexts: tuple[int, ...] = ()  # our DATA carries the first
    network_appearance: int | None = None
    asp_identifier: int | None = None
    info: str = ""  # sent in ASPUP, to tell nodes apart in a capture
    traffic_mode: TrafficMode | None = None
    ack_timeout_ms: int = 2000
    heartbeat_ms: int = 0  # 0: send none
    audit_ms: int = 10_000


class Endpoint(ABC):
    """One end of one association."""

    def __init__(self, profile: Profile, report: Report, now_ms: int) -> None:
        self.state = AspState.DOWN
        self.failure: str | None = None  # once set, the connection must be closed
        self.closing = False  # once set, our half must be closed, and the peer's read to its end
        self.tap: Tap | None = None
        self.routes = RouteTable()
        self.writer = Writer(next(iter(profile.routing_contexts), None), profile.network_appearance)
        self._profile = profile
        self._report = report
        self._reader = Reader(profile.routing_contexts, profile.network_appearance)
        self._wants_traffic = False
        self._output: list[bytes] = []
        self._news: list[DestinationNews] = []
        self._beat_at_ms = now_ms + profile.heartbeat_ms
        self._beats_unanswered = 0
        self._beats_sent = 0
        self._drain_mark: bytes | None = None
        self._drain_until_ms = 0
        self._audit_at_ms = now_ms + profile.audit_ms
        self._handlers: dict[int, Handler] = {
            Kind.ERR: self._on_error,
            Kind.BEAT: self._on_beat,
            Kind.BEAT_ACK: self._on_beat_ack,
            Kind.SCON: self._on_congestion,
            Kind.DUPU: self._on_user_part,
            **dict.fromkeys(_ROUTE_STATES, self._on_route_state),
        }

    @abstractmethod
    def set_active(self, active: bool, now_ms: int) -> None:
        """Say whether this end wants traffic."""

    @abstractmethod
    def leave(self) -> None:
        """Tell the peer that the connection is about to be closed on purpose."""

    def is_active(self) -> bool:
        """Whether DATA may be sent."""
        return self.state is AspState.ACTIVE and self._wants_traffic and not self.closing

    def is_quiet(self) -> bool:
        """Whether the peer is known to have stopped sending DATA."""
        return self.state is not AspState.ACTIVE and self._drain_mark is None

    def receive(self, received: bytes | list[bytes], now_ms: int) -> list[bytes]:
        """Take octets from a stream, or a list of whole messages. Returns the MSUs for SCCP."""
        reader = self._reader
        self._beat_at_ms = now_ms + self._profile.heartbeat_ms
        self._beats_unanswered = 0
        if isinstance(received, bytes):
            msus = reader.read_stream(received)
            self.failure = self.failure or reader.failure
        else:
            msus = reader.read_records(received)
        if reader.others:
            others, reader.others = reader.others, []
            for octets in others:
                self._dispatch(octets, msus, now_ms)
        return msus

    def tick(self, now_ms: int) -> None:
        """Run the timers."""
        if now_ms >= self._drain_until_ms:
            self._drain_mark = None
        # Beats are counted, not timed, so that our own stall does not condemn the peer.
        if self._profile.heartbeat_ms and now_ms >= self._beat_at_ms:
            if self._beats_unanswered >= MISSED_BEATS:
                self.failure = f"no answer to {MISSED_BEATS} heartbeats"
                return
            self._beats_unanswered += 1
            self._beat_at_ms = now_ms + self._profile.heartbeat_ms
            self._probe()
        if now_ms >= self._audit_at_ms and self.is_active():
            self._audit(now_ms)

    def send(self, message: Message) -> None:
        """Queue a management message."""
        self._output.append(message.encode())

    def take_output(self) -> list[bytes]:
        """The management messages to write, all on stream 0."""
        output, self._output = [] if self.closing else self._output, []
        if self.tap is not None:
            for octets in output:
                self.tap(True, octets)
        return output

    def take_news(self) -> list[DestinationNews]:
        """What the peer has said about destinations since the last call."""
        news, self._news = self._news, []
        return news

    def _dispatch(self, octets: bytes, msus: list[bytes], now_ms: int) -> None:
        if self.tap is not None and int.from_bytes(octets[2:4]) != Kind.DATA:
            self.tap(False, octets)
        try:
            message = decode(octets)
            if message.kind == Kind.DATA:
                msus += self._unwrap(message)
            else:
                self._handlers.get(message.kind, self._on_unexpected)(message, now_ms)
        except MessageError as error:
            self._report(M3uaEvent.M3UA_MESSAGE_REFUSED, f"{error.code.name}: {error}")
            if octets[2:4] != b"\0\0":  # an ERR is never answered by another (3.8.1)
                self._refuse(error.code, {Tag.DIAGNOSTIC: octets[:_DIAGNOSTIC_OCTETS]})

    def _refuse(self, code: ErrorCode, parameters: dict[int, bytes]) -> None:
        self.send(Message(Kind.ERR, {Tag.ERROR_CODE: words(code), **parameters}))

    def _unwrap(self, message: Message) -> list[bytes]:
        self._check_scope(message)
        msu = message.parameters.get(Tag.PROTOCOL_DATA)
        if msu is None:
            raise MessageError(ErrorCode.MISSING_PARAMETER, "DATA without protocol data")
        if len(msu) < HEADER_OCTETS:
            raise MessageError(ErrorCode.PARAMETER_FIELD_ERROR, "routing label cut short")
        if msu[SERVICE_INDICATOR_AT] == SCCP:
            return [msu]
        self._report(M3uaEvent.M3UA_NOT_SCCP, f"service indicator {msu[SERVICE_INDICATOR_AT]}")
        return []

    def _check_scope(self, message: Message) -> None:
        """Refuse a message that is meant for another application server or network."""
        named, ours = message.words(Tag.ROUTING_CONTEXT), self._profile.routing_contexts
        if named and ours and set(named).isdisjoint(ours):
            raise MessageError(ErrorCode.INVALID_ROUTING_CONTEXT, f"routing context {named[0]}")
        theirs, expected = message.word(Tag.NETWORK_APPEARANCE), self._profile.network_appearance
        if None not in (theirs, expected) and theirs != expected:
            raise MessageError(ErrorCode.INVALID_NETWORK_APPEARANCE, f"network appearance {theirs}")

    def _contexts(self) -> dict[int, bytes]:
        contexts = self._profile.routing_contexts
        return {Tag.ROUTING_CONTEXT: words(*contexts)} if contexts else {}

    def _on_unexpected(self, message: Message, now_ms: int) -> None:
        if message.kind in _KINDS:
            code = ErrorCode.UNEXPECTED_MESSAGE
        elif message.kind >> 8 in _CLASSES:
            code = ErrorCode.UNSUPPORTED_MESSAGE_TYPE
        else:
            code = ErrorCode.UNSUPPORTED_MESSAGE_CLASS
        raise MessageError(code, f"{name_of(Kind, message.kind)} while {self.state}", 2)

    def _on_error(self, message: Message, now_ms: int) -> None:
        code = message.required(Tag.ERROR_CODE)
        self._report(M3uaEvent.M3UA_ERROR_RECEIVED, name_of(ErrorCode, code))

    def _beat(self) -> bytes:
        self._beats_sent += 1
        mark = self._beats_sent.to_bytes(8)
        self.send(Message(Kind.BEAT, {Tag.HEARTBEAT_DATA: mark}))
        return mark

    def _probe(self) -> None:
        """Ask a silent peer for a sign of life."""
        self._beat()

    def _drain(self, now_ms: int) -> None:
        """Wait one more round trip, for DATA that the peer had queued before it stopped."""
        self._drain_mark = self._beat()
        self._drain_until_ms = now_ms + DRAIN_MS

    def _on_beat(self, message: Message, now_ms: int) -> None:
        self.send(Message(Kind.BEAT_ACK, message.parameters))

    def _on_beat_ack(self, message: Message, now_ms: int) -> None:
        if message.parameters.get(Tag.HEARTBEAT_DATA) == self._drain_mark:
            self._drain_mark = None

    def _affected(self, message: Message) -> list[Affected]:
        self._check_scope(message)
        message.required(Tag.AFFECTED_POINT_CODE)
        return [Affected.from_word(word) for word in message.words(Tag.AFFECTED_POINT_CODE)]

    def _on_route_state(self, message: Message, now_ms: int) -> None:
        status = _ROUTE_STATES[message.kind]
        for affected in self._affected(message):
            if self.routes.update(affected, status):
                self._news.append(DestinationNews(affected, status))
            else:
                self._report(M3uaEvent.M3UA_ROUTES_FULL, f"point code {affected.point_code}")

    def _on_congestion(self, message: Message, now_ms: int) -> None:
        indication = message.word(Tag.CONGESTION)
        level = 1 if indication is None else min(indication & 0xFF, 3)  # ITU has no levels
        for affected in self._affected(message):
            self._news.append(DestinationNews(affected, DestinationStatus.CONGESTED, level))

    def _on_user_part(self, message: Message, now_ms: int) -> None:
        cause, user = divmod(message.required(Tag.USER_CAUSE), 1 << 16)
        status = DestinationStatus.SCCP_UNAVAILABLE
        for affected in self._affected(message):
            if user == SCCP:
                self._news.append(DestinationNews(affected, status, cause))

    def _audit(self, now_ms: int) -> None:
        """Ask after impaired destinations, in case their DAVA was missed (4.5.3)."""
        self._audit_at_ms = now_ms + self._profile.audit_ms
        impaired = [affected.to_word() for affected in self.routes.impaired()]
        for start in range(0, len(impaired), _AUDIT_BATCH):
            parameters = self._contexts()
            if (appearance := self._profile.network_appearance) is not None:
                parameters = {Tag.NETWORK_APPEARANCE: words(appearance), **parameters}
            parameters[Tag.AFFECTED_POINT_CODE] = words(*impaired[start : start + _AUDIT_BATCH])
            self.send(Message(Kind.DAUD, parameters))
