"""The rest of the signalling network: one more SCCP, with every subsystem."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Final

from msgspec.structs import replace

from tcap_cluster._harness.peer import Peer, Received
from tcap_cluster._service.counters import MESSAGE_TYPES
from tcap_instance.sccp import layer
from tcap_instance.sccp.address import Address
from tcap_instance.sccp.layer import NO_REPLY, Sccp, Unitdata
from tcap_instance.sccp.options import Route, SccpOptions
from tcap_instance.sccp.quality import QualityOfService
from tcap_instance.sccp.segments import References
from tcap_instance.tcap import model
from tcap_instance.tcap.control import ANSWERING, CONTROLS
from tcap_instance.tcap.model import Message, Portion

POINT_CODE: Final = 1
_SSN: Final = 6


class FarEnd:
    """Turns the peers' messages into MSUs, and the application's MSUs into `Received`."""

    def __init__(
        self, near: SccpOptions, variant: str, ssn: int, send: Callable[[list[bytes]], None]
    ) -> None:
        self.received: list[Received] = []
        self.opened: list[Peer] = []
        self.address = Address(ssn=_SSN, point_code=POINT_CODE)
        self._near = Address(ssn=ssn, point_code=near.point_code)
        to_near = (Route(point_code=near.point_code),)
        options = replace(near, point_code=POINT_CODE, routes=to_near, local_address=None)
        self._sccp = Sccp(options, [0, *range(2, 256)], lambda event, detail: None)
        self._control = CONTROLS[variant]
        self._send = send
        self._references = References(0, 0, 0)
        self._tids = itertools.count(0x7000_0001)
        self._peers: dict[bytes, Peer] = {}
        self._trains: dict[int, bytes | None] = {}

    def peer(
        self, portion: Portion | None, called: Address | None, calling: Address | None
    ) -> Peer:
        tid = next(self._tids).to_bytes(4, "big")
        peer = self._peers[tid] = Peer(tid, portion, partial(self._transmit, called, calling))
        return peer

    def send(self, data: bytes, called: Address | None, calling: Address | None) -> None:
        sccp = self._sccp
        to, own = (
            sccp.pack_address(called or self._near),
            sccp.pack_address(calling or self.address),
        )
        self._send(sccp.encode(data, to, own, NO_REPLY, sccp.default_quality, 0, self._references))

    def take(self, msu: bytes) -> None:
        sccp, verdict = self._sccp, self._sccp.admit(msu)
        if verdict == layer.SEGMENT:
            train = sccp.train
            self._trains[train], whole = sccp.add_segment(self._trains.get(train), msu, 0)
            if whole is not None:
                self.take(whole)
        elif verdict == layer.DATA:
            self._deliver(sccp.decode(msu))

    def _transmit(self, called: Address | None, calling: Address | None, message: Message) -> None:
        self.send(self._control.codec.encode(message), called, calling)

    def _deliver(self, unitdata: Unitdata) -> None:
        message = self._control.codec.decode(unitdata.data)
        portion = message.portion or Portion()
        aborted = message.kind == model.ABORT
        received = Received(
            kind=MESSAGE_TYPES[message.kind],
            components=message.components,
            context=portion.context,
            user_information=portion.user_information,
            abort_cause=self._control.read_abort(message, ANSWERING).cause if aborted else None,
            called=self._sccp.unpack_address(unitdata.called),
            calling=self._sccp.unpack_address(unitdata.calling),
            quality=QualityOfService.unpack(unitdata.quality),
            data=unitdata.data,
        )
        self.received.append(received)
        peer = self._peers.get(message.dtid)
        if message.kind == model.BEGIN:
            acceptance = (
                None if portion.context is None else Portion(portion.context, apdu=model.AARE)
            )
            peer = self.peer(acceptance, received.calling, received.called)
            self.opened.append(peer)
        if peer is not None:
            peer._take(message, received)
