"""The listening end: a gateway, or the answering IPSP of a single exchange (RFC 4666 4.3.4).

`state` is the peer's. It may come up at any time, and go active only while we want traffic.
"""

from tcap_instance.events import Report
from tcap_instance.m3ua.endpoint import AspState, Endpoint, Profile
from tcap_instance.m3ua.events import M3uaEvent
from tcap_instance.m3ua.messages import (
    ErrorCode,
    Kind,
    Message,
    MessageError,
    Status,
    Tag,
    TrafficMode,
    words,
)


class Answerer(Endpoint):
    """Grants a peer's requests."""

    def __init__(self, profile: Profile, report: Report, now_ms: int) -> None:
        super().__init__(profile, report, now_ms)
        self._handlers.update(
            {
                Kind.ASPUP: self._on_up,
                Kind.ASPDN: self._on_down,
                Kind.ASPAC: self._on_active,
                Kind.ASPIA: self._on_inactive,
                Kind.DAUD: self._on_audit,
                Kind.NTFY: lambda message, now_ms: None,  # an IPSP may send these (4.3.4.5.1)
            }
        )
        self._deferred: Message | None = None  # an ASPAC to grant once we want traffic
        self._has_been_up = False

    def set_active(self, active: bool, now_ms: int) -> None:
        self._wants_traffic = active
        if active and self._deferred is not None:
            self._grant(self._deferred)
        elif not active and self.state is AspState.ACTIVE:
            self.state = AspState.INACTIVE
            self.send(Message(Kind.ASPIA_ACK, self._contexts()))  # unasked, as 4.3.4.4 allows
            self._drain(now_ms)

    def leave(self) -> None:
        if self.state is not AspState.DOWN:
            self.send(Message(Kind.ASPDN_ACK))

    def receive(self, received: bytes | list[bytes], now_ms: int) -> list[bytes]:
        # Later DATA is taken in any state, since SCTP lets ASPAC and ASPIA pass it or lag behind.
        msus = super().receive(received, now_ms)
        if msus and not self._has_been_up:
            for _ in msus:
                self._report(M3uaEvent.M3UA_MESSAGE_REFUSED, "DATA before ASPUP")
            self._refuse(ErrorCode.UNEXPECTED_MESSAGE, {})
            return []
        return msus

    def _enter(self, state: AspState, acknowledgement: Kind, request: Message) -> None:
        self.state = state
        self._deferred = None
        echoed = _copy(request, Tag.TRAFFIC_MODE, Tag.ROUTING_CONTEXT)
        self.send(Message(acknowledgement, echoed))

    def _on_up(self, message: Message, now_ms: int) -> None:
        was_active = self.state is AspState.ACTIVE
        self._has_been_up = True
        self._enter(AspState.INACTIVE, Kind.ASPUP_ACK, message)
        if was_active:  # 4.3.4.1 asks for both answers
            self._on_unexpected(message, now_ms)

    def _on_down(self, message: Message, now_ms: int) -> None:
        self._enter(AspState.DOWN, Kind.ASPDN_ACK, message)

    def _on_inactive(self, message: Message, now_ms: int) -> None:
        self._check_request(message, now_ms)
        self._enter(AspState.INACTIVE, Kind.ASPIA_ACK, message)

    def _on_active(self, message: Message, now_ms: int) -> None:
        self._check_request(message, now_ms)
        mode = message.word(Tag.TRAFFIC_MODE)
        if mode not in (None, *TrafficMode):
            raise MessageError(ErrorCode.UNSUPPORTED_TRAFFIC_MODE, f"traffic mode {mode}")
        if self._wants_traffic:
            self._grant(message)
        else:
            self._deferred = message
            self._refuse(ErrorCode.REFUSED_MANAGEMENT_BLOCKING, {})

    def _check_request(self, message: Message, now_ms: int) -> None:
        if self.state is AspState.DOWN:
            self._on_unexpected(message, now_ms)
        self._check_scope(message)

    def _grant(self, request: Message) -> None:
        was_active = self.state is AspState.ACTIVE
        self._enter(AspState.ACTIVE, Kind.ASPAC_ACK, request)
        if not was_active:
            contexts = _copy(request, Tag.ROUTING_CONTEXT)
            self.send(Message(Kind.NTFY, {Tag.STATUS: words(Status.AS_ACTIVE), **contexts}))

    def _on_audit(self, message: Message, now_ms: int) -> None:
        # We are the end of the route: whatever the peer sends this way, it has reached.
        self._affected(message)
        tags = Tag.NETWORK_APPEARANCE, Tag.ROUTING_CONTEXT, Tag.AFFECTED_POINT_CODE
        self.send(Message(Kind.DAVA, _copy(message, *tags)))


def _copy(message: Message, *tags: Tag) -> dict[int, bytes]:
    return {tag: message.parameters[tag] for tag in tags if tag in message.parameters}
