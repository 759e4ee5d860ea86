"""SCCP management (Q.714 5): the state of our subsystems, and of the remote ones.

A gateway hands each management message to one node only. So the node that learns something puts
the message aside for its peers too, as it does a change to one of our own subsystems. A node that
misses the good news keeps testing the subsystem, and so has it repeated.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import Final

from tcap_instance.errors import DecodeError
from tcap_instance.events import Report
from tcap_instance.msu import NETWORK_INDICATOR_AT, origin
from tcap_instance.point_code import parse_point_code
from tcap_instance.sccp.address import Address, encode_address
from tcap_instance.sccp.changes import ChangeKind, NetworkChange
from tcap_instance.sccp.events import SccpEvent
from tcap_instance.sccp.formats import MANAGEMENT_SSN, NETWORK_SHIFT, UDT
from tcap_instance.sccp.options import NETWORK_INDICATORS, SccpOptions
from tcap_instance.sccp.outbox import drain, post
from tcap_instance.sccp.reader import Reader
from tcap_instance.sccp.states import NEVER, RemoteStates
from tcap_instance.sccp.writer import route_label, write

_ANSI_PRIORITY: Final = 2  # ITU networks have no priorities
_UNEQUIPPED_INTERVALS: Final = 10


class Format(IntEnum):
    """The management messages (Q.713 5.1.1)."""

    SSA = 1  # subsystem allowed
    SSP = 2  # subsystem prohibited
    SST = 3  # subsystem status test
    SOR = 4  # subsystem out-of-service request
    SOG = 5  # subsystem out-of-service grant
    SSC = 6  # SCCP or subsystem congested


class Management:
    """The management of one network, on one node. It sends by way of `outbox`."""

    def __init__(
        self, options: SccpOptions, subsystems: list[int], outbox: list[bytes], report: Report
    ) -> None:
        self.on_change: Callable[[NetworkChange], None] = lambda change: None
        self.states = RemoteStates()
        self.in_service = dict.fromkeys(subsystems, True)
        self._outbox = outbox
        self._for_peers: list[bytes] = []
        self._report = report
        self._withdrawals: dict[int, int] = {}  # by SSN: when to stop waiting for the grant
        self._now_ms = 0
        self._next_test_ms = NEVER
        self.reconfigure(options)

    def reconfigure(self, options: SccpOptions) -> None:
        self._options = options
        self._layout = options.layout
        self._reader = Reader(self._layout)
        self._own = options.own_point_code
        self._network = NETWORK_INDICATORS[options.network_indicator]
        self._concerned = [
            parse_point_code(point_code, options.bits)
            for point_code in options.concerned_point_codes
        ]
        mate = options.replicate_point_code
        self._mate = None if mate is None else parse_point_code(mate, options.bits)

    def tick(self, now_ms: int) -> None:
        """Runs the timers. Those started since the last call count from that call."""
        self._now_ms = now_ms
        if now_ms >= self._next_test_ms:
            self._test_subsystems()
        for ssn in [ssn for ssn, due_ms in self._withdrawals.items() if due_ms <= now_ms]:
            del self._withdrawals[ssn]
            self.on_change(NetworkChange(ChangeKind.WITHDRAWAL_DENIED, self._own, ssn))

    # What applications ask for

    def is_reachable(self, point_code: int, ssn: int = 0) -> bool:
        """Whether nothing is known to stand in the way of a message."""
        return self.states.is_reachable(point_code, ssn)

    def set_in_service(self, ssn: int, in_service: bool) -> None:
        """N-STATE request: for the whole cluster, and told to the concerned point codes."""
        self._require_served(ssn)
        self.in_service[ssn] = in_service
        self._withdrawals.pop(ssn, None)
        news = Format.SSA if in_service else Format.SSP
        post(self._for_peers, self._message(self._own, news, self._own, ssn), self._report)
        for point_code in self._concerned:
            self._send(point_code, news, self._own, ssn)

    def request_withdrawal(self, ssn: int) -> None:
        """N-COORD request (5.3.5): asks the mate whether our subsystem may go out of service."""
        self._require_served(ssn)
        if self._mate is None:
            raise ValueError("a coordinated withdrawal needs the setting replicate_point_code")
        self._withdrawals[ssn] = self._now_ms + self._options.withdrawal_timeout_ms
        self._send(self._mate, Format.SOR, self._own, ssn)

    def grant_withdrawal(self, point_code: int, ssn: int) -> None:
        """N-COORD response: lets the mate's subsystem go out of service."""
        self._send(point_code, Format.SOG, point_code, ssn)

    def refuse_traffic(self, msu: bytes, ssn: int) -> None:
        """The response method (5.3.2.1): tells the sender that our subsystem is out of service."""
        self._answer(msu, Format.SSP, ssn)

    # What MTP says

    def point_code_changed(self, point_code: int, accessible: bool) -> None:
        """MTP-RESUME or MTP-PAUSE (5.2.2, 5.2.3)."""
        if accessible == self.states.is_accessible(point_code):
            return
        if not accessible:
            if self._has_room():
                self.states.inaccessible.add(point_code)
                self._announce(NetworkChange(ChangeKind.POINT_CODE_INACCESSIBLE, point_code))
            return
        self.states.inaccessible.remove(point_code)
        self._announce(NetworkChange(ChangeKind.POINT_CODE_ACCESSIBLE, point_code))
        # Its SCCP and subsystems count as up again, until it says otherwise.
        for affected, ssn in list(self.states.prohibited):
            if affected == point_code:
                self._allow(point_code, ssn)
        if point_code in self._concerned:
            self._tell_states(point_code)

    def point_code_congested(self, point_code: int, level: int) -> None:
        """MTP-STATUS with congestion (5.2.4). Holding traffic back is left to applications."""
        self._announce(NetworkChange(ChangeKind.POINT_CODE_CONGESTED, point_code, level=level))

    def sccp_unavailable(self, point_code: int, unequipped: bool) -> None:
        """MTP-STATUS with user part unavailable (5.2.2).

        Q.714 does not test an unequipped SCCP at all. Here the tests only start late, so that one
        wrong report does not bar a point code for good.
        """
        self._prohibit(point_code, MANAGEMENT_SSN, _UNEQUIPPED_INTERVALS if unequipped else 1)

    # What other SCCPs say

    def receive(self, msu: bytes) -> None:
        """Takes a message for subsystem 1 from a gateway."""
        self._receive(msu, from_peer=False)

    def take_for_peers(self) -> list[bytes]:
        """The MSUs that every other node should be given, by `receive_from_peer`."""
        return drain(self._for_peers)

    def receive_from_peer(self, msu: bytes) -> None:
        self._receive(msu, from_peer=True)

    def _receive(self, msu: bytes, from_peer: bool) -> None:
        try:
            kind, point_code, ssn, level = self._parse(msu)
        except DecodeError as error:
            self._report(SccpEvent.SCCP_MANAGEMENT_IGNORED, str(error))
            return
        ours, sender = point_code == self._own, origin(msu)
        match kind:
            case Format.SST if ours:
                if ssn == MANAGEMENT_SSN or self.in_service.get(ssn):
                    self._answer(msu, Format.SSA, ssn)
                return
            case Format.SOR if point_code == sender == self._mate and self.in_service.get(ssn):
                self.on_change(NetworkChange(ChangeKind.WITHDRAWAL_REQUESTED, point_code, ssn))
                return
            case Format.SOG if sender == self._mate and ssn in self.in_service:
                if ssn in self._withdrawals:  # else another node asked
                    self.set_in_service(ssn, False)
                    self.on_change(NetworkChange(ChangeKind.WITHDRAWAL_GRANTED, self._own, ssn))
            case Format.SSA | Format.SSP if ours and from_peer and ssn in self.in_service:
                self.in_service[ssn] = kind is Format.SSA
            case Format.SSA if not ours:
                self._allow(point_code, MANAGEMENT_SSN)
                self._allow(point_code, ssn)
            case Format.SSP if not ours and ssn > MANAGEMENT_SSN:
                self._prohibit(point_code, ssn)
            case Format.SSC if not ours:
                self._announce(NetworkChange(ChangeKind.SCCP_CONGESTED, point_code, ssn, level))
            case _:
                detail = f"{kind.name} from {sender} about subsystem {ssn} at {point_code}"
                self._report(SccpEvent.SCCP_MANAGEMENT_IGNORED, detail)
                return
        if not from_peer:
            post(self._for_peers, msu, self._report)

    def _parse(self, msu: bytes) -> tuple[Format, int, int, int]:
        """Format, affected point code and SSN, and congestion level (Q.713 5.3)."""
        self._reader.read(msu)
        data, at = self._reader.data(msu), self._reader.data_start
        if self._reader.returned or self._reader.is_segment(msu):
            raise DecodeError("a management message is returned or segmented", at)
        try:
            kind = Format(data[0])
        except ValueError:
            raise DecodeError(f"management format {data[0]} is not supported", at) from None
        level_at = 3 + self._layout.point_code_octets
        if len(data) < level_at + (kind is Format.SSC):
            raise DecodeError(f"{kind.name} is cut short", at)
        level = data[level_at] & 0x0F if kind is Format.SSC else 0
        return kind, self._layout.read_point_code(data, 2), data[1], level

    def _prohibit(self, point_code: int, ssn: int, intervals: int = 1) -> None:
        if (point_code, ssn) in self.states.prohibited or not self._has_room():
            return
        due_ms = self._now_ms + intervals * self._options.status_test_interval_ms
        self.states.prohibited[point_code, ssn] = due_ms
        self._next_test_ms = min(self._next_test_ms, due_ms)
        if ssn == MANAGEMENT_SSN:
            self._announce(NetworkChange(ChangeKind.SCCP_UNAVAILABLE, point_code))
        else:
            self._announce(NetworkChange(ChangeKind.SUBSYSTEM_OUT_OF_SERVICE, point_code, ssn))

    def _allow(self, point_code: int, ssn: int) -> None:
        if self.states.prohibited.pop((point_code, ssn), None) is None:
            return
        if ssn == MANAGEMENT_SSN:
            self._announce(NetworkChange(ChangeKind.SCCP_AVAILABLE, point_code))
        else:
            self._announce(NetworkChange(ChangeKind.SUBSYSTEM_IN_SERVICE, point_code, ssn))

    def _test_subsystems(self) -> None:
        """The subsystem status test (5.3.4). It rests while the point code is inaccessible."""
        prohibited = self.states.prohibited
        for (point_code, ssn), due_ms in prohibited.items():
            if due_ms <= self._now_ms:
                prohibited[point_code, ssn] = self._now_ms + self._options.status_test_interval_ms
                self._send(point_code, Format.SST, point_code, ssn)
        self._next_test_ms = min(prohibited.values(), default=NEVER)

    def _tell_states(self, to: int) -> None:
        for ssn, in_service in self.in_service.items():
            if ssn:  # 0 stands for the messages that name no subsystem
                self._send(to, Format.SSA if in_service else Format.SSP, self._own, ssn)

    def _has_room(self) -> bool:
        if self.states.is_full():
            self._report(SccpEvent.REMOTE_STATES_FULL, "the latest is taken to be up")
            return False
        return True

    def _require_served(self, ssn: int) -> None:
        if ssn not in self.in_service:
            raise ValueError(f"no application serves subsystem {ssn}")

    def _announce(self, change: NetworkChange) -> None:
        subsystem = "" if change.ssn is None else f", subsystem {change.ssn}"
        detail = f"{change.kind}: point code {change.point_code}{subsystem}"
        self._report(SccpEvent.REMOTE_STATE_CHANGED, detail)
        self.on_change(change)

    def _send(self, to: int, kind: Format, point_code: int, ssn: int) -> None:
        if self.states.is_accessible(to):
            post(self._outbox, self._message(to, kind, point_code, ssn), self._report)

    def _answer(self, msu: bytes, kind: Format, ssn: int) -> None:
        to = origin(msu) % (1 << self._layout.bits)
        answer = self._message(to, kind, self._own, ssn, msu[NETWORK_INDICATOR_AT] & 3)
        post(self._outbox, answer, self._report)

    def _message(
        self, to: int, kind: Format, point_code: int, ssn: int, network: int | None = None
    ) -> bytes:
        """A UDT of class 0, without the return option, between the two subsystems 1."""
        layout = self._layout
        called, calling = (
            encode_address(Address(ssn=MANAGEMENT_SSN, point_code=end), layout)
            for end in (to, self._own)
        )
        affected = point_code.to_bytes(layout.point_code_octets, "little")
        data = bytes([kind, ssn]) + affected + b"\0"  # multiplicity: unknown
        network = self._network if network is None else network
        label = route_label(self._own, network << NETWORK_SHIFT | to)
        priority = _ANSI_PRIORITY if layout.ansi else 0
        return write(label, priority, 0, UDT, 0, 0, called, calling, data, b"")
