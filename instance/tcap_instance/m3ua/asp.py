"""The connecting end: an application server process (RFC 4666 4.3.4).

The gateway owns the state, and each acknowledgement says what it now is, asked for or not. We
compare that with what we want, and repeat the request that leads there until it is granted. An
ERR therefore changes no state, and no NTFY is waited for.
"""

from typing import Final

from tcap_instance.events import Report
from tcap_instance.m3ua.endpoint import MISSED_BEATS, AspState, Endpoint, Profile
from tcap_instance.m3ua.events import M3uaEvent
from tcap_instance.m3ua.messages import Kind, Message, Status, Tag, words

RETURN_MS: Final = 200  # the pause before undoing what the gateway did unasked
MAX_BACK_OFF: Final = 8  # times the acknowledgement timeout

_INFO_OCTETS: Final = 255
_DOWN, _INACTIVE, _ACTIVE = AspState.DOWN, AspState.INACTIVE, AspState.ACTIVE

# Acknowledgement: the request that it grants, and the state that it puts us in.
_ACKNOWLEDGEMENTS: Final[dict[int, tuple[Kind, AspState]]] = {
    Kind.ASPUP_ACK: (Kind.ASPUP, _INACTIVE),
    Kind.ASPAC_ACK: (Kind.ASPAC, _ACTIVE),
    Kind.ASPIA_ACK: (Kind.ASPIA, _INACTIVE),
    Kind.ASPDN_ACK: (Kind.ASPDN, _DOWN),
}

# State, and whether we want traffic: the request to make.
_REQUESTS: Final = {
    (_DOWN, False): Kind.ASPUP,
    (_DOWN, True): Kind.ASPUP,
    (_INACTIVE, False): None,
    (_INACTIVE, True): Kind.ASPAC,
    (_ACTIVE, False): Kind.ASPIA,
    (_ACTIVE, True): None,
}


class Asp(Endpoint):
    """Comes up at once, and is active while `set_active` says so."""

    def __init__(self, profile: Profile, report: Report, now_ms: int) -> None:
        super().__init__(profile, report, now_ms)
        self._handlers[Kind.NTFY] = self._on_notify
        self._handlers.update(dict.fromkeys(_ACKNOWLEDGEMENTS, self._on_acknowledgement))
        self._overridden = False
        self._request: Kind | None = None
        self._in_flight = False  # the request is sent, and has had neither ACK nor ERR
        self._attempts = 0
        self._retry_at_ms = 0
        self._pursue(self._needed(), now_ms)

    def set_active(self, active: bool, now_ms: int) -> None:
        if active == self._wants_traffic:
            return
        self._wants_traffic = active
        self._overridden = False
        if self.state is _DOWN:
            return
        if self._in_flight:  # the opposite request may yet be granted
            self._pursue(Kind.ASPAC if active else Kind.ASPIA, now_ms)
        else:
            self._pursue(self._needed(), now_ms)

    def leave(self) -> None:
        if self.state is not _DOWN:
            self.send(Message(Kind.ASPDN))

    def is_active(self) -> bool:
        return super().is_active() and self._request is None

    def is_quiet(self) -> bool:
        return super().is_quiet() and self._request in (None, Kind.ASPUP)

    def tick(self, now_ms: int) -> None:
        super().tick(now_ms)
        if self._request is None or now_ms < self._retry_at_ms:
            return
        if self._request is Kind.ASPIA and self._attempts:
            self._give_up_aspia(now_ms)
            return
        if self._attempts:
            self._report(M3uaEvent.M3UA_REQUEST_REPEATED, self._request.name)
        self._transmit(self._request, now_ms)

    def _give_up_aspia(self, now_ms: int) -> None:
        """Only the end of the connection will stop the traffic: ask for that, and then force it."""
        if self.closing:
            self.failure = "ASPIA was not acknowledged"
            return
        self._report(M3uaEvent.M3UA_REQUEST_REPEATED, "ASPIA, so the connection is being closed")
        self.closing = True
        self._retry_at_ms = now_ms + self._profile.ack_timeout_ms

    def _probe(self) -> None:
        super()._probe()
        # Some gateways ignore BEAT. All acknowledge a request for the state that we are in, and
        # do nothing more about it (4.3.4.1, 4.3.4.3).
        if self._beats_unanswered == MISSED_BEATS and self._request is None:
            request = Kind.ASPAC if self.state is _ACTIVE else Kind.ASPUP
            self.send(Message(request, self._parameters(request)))

    def _needed(self) -> Kind | None:
        return _REQUESTS[self.state, self._wants_traffic and not self._overridden]

    def _pursue(self, request: Kind | None, now_ms: int, after_ms: int = 0) -> None:
        self._request = request
        self._in_flight = False
        self._attempts = 0
        self._retry_at_ms = now_ms + after_ms
        if request is not None and not after_ms:
            self._transmit(request, now_ms)

    def _transmit(self, request: Kind, now_ms: int) -> None:
        self.send(Message(request, self._parameters(request)))
        back_off = 1 << min(self._attempts, MAX_BACK_OFF.bit_length() - 1)
        self._retry_at_ms = now_ms + self._profile.ack_timeout_ms * back_off
        self._attempts += 1
        self._in_flight = True

    def _parameters(self, request: Kind) -> dict[int, bytes]:
        profile = self._profile
        parameters: dict[int, bytes] = {}
        if request is Kind.ASPUP:
            if profile.asp_identifier is not None:
                parameters[Tag.ASP_IDENTIFIER] = words(profile.asp_identifier)
            if profile.info:
                parameters[Tag.INFO_STRING] = profile.info.encode()[:_INFO_OCTETS]
            return parameters
        if request is Kind.ASPAC and profile.traffic_mode is not None:
            parameters[Tag.TRAFFIC_MODE] = words(profile.traffic_mode)
        return parameters | self._contexts()

    def _on_acknowledgement(self, message: Message, now_ms: int) -> None:
        granted, state = _ACKNOWLEDGEMENTS[message.kind]
        if self.state is _DOWN and granted is not Kind.ASPUP:
            return
        before, self.state = self.state, state
        if state is _ACTIVE and before is not _ACTIVE:
            self._audit(now_ms)  # an inactive ASP is told nothing of routes
        elif state is not _ACTIVE and (before is _ACTIVE or granted is self._request is Kind.ASPIA):
            self._drain(now_ms)
        if granted is self._request:
            self._pursue(self._needed(), now_ms)
        elif state is _DOWN or not self._in_flight:
            self._on_unasked(message, before, now_ms)

    def _on_unasked(self, message: Message, before: AspState, now_ms: int) -> None:
        if self.state is _ACTIVE:
            self._pursue(self._needed(), now_ms)
        elif self.state is not before:
            self._report(M3uaEvent.M3UA_DEMOTED, Kind(message.kind).name)
            self._pursue(self._needed(), now_ms, RETURN_MS)

    def _on_error(self, message: Message, now_ms: int) -> None:
        super()._on_error(message, now_ms)
        if self._request is Kind.ASPAC and self.state is _INACTIVE:
            self._in_flight = False

    def _on_notify(self, message: Message, now_ms: int) -> None:
        self._check_scope(message)
        status = message.required(Tag.STATUS)
        if status in (Status.ASP_FAILURE, Status.INSUFFICIENT_ASPS):
            self._report(M3uaEvent.M3UA_NOTIFIED, Status(status).name)
        elif status == Status.ALTERNATE_ASP_ACTIVE and self.is_active():
            # Asking again would pass the traffic to and fro: wait until nobody has it (4.3.4.3).
            self._report(M3uaEvent.M3UA_OVERRIDDEN, "inactive until the traffic is free again")
            self._overridden = True
            self.state = _INACTIVE
            self._drain(now_ms)
        elif status in (Status.AS_PENDING, Status.AS_INACTIVE) and self._overridden:
            self._overridden = False
            if self._request is None:
                self._pursue(self._needed(), now_ms)
