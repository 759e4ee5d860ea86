"""A far end that does exactly as it is told, one message at a time."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from tcap_cluster._lab.errors import LabError
from tcap_cluster._lab.network import (
    CALLER_SSN,
    CLUSTER_POINT_CODE,
    CLUSTER_SSN,
    PEER_POINT_CODE,
    Network,
)
from tcap_cluster._lab.simulator import log_event
from tcap_cluster._lab.waiting import PATIENCE_SECONDS, Waiter
from tcap_instance.sccp.address import Address
from tcap_instance.sccp.layer import CONSUMED, SEGMENT, Sccp
from tcap_instance.sccp.options import SccpOptions
from tcap_instance.sccp.routing import NO_REPLY
from tcap_instance.sccp.segments import References
from tcap_instance.tcap.components import Component, Invoke
from tcap_instance.tcap.describe import codec_of
from tcap_instance.tcap.itu import ITU
from tcap_instance.tcap.model import BEGIN, CONTINUE, END, Message, Portion


@dataclass(frozen=True)
class Answer:
    """A TCAP message from the cluster."""

    node: str
    data: bytes

    @property
    def message(self) -> Message:
        return codec_of(self.data).decode(self.data)


class Peer:
    """Sends to a chosen node or, with `node=None`, to whichever the gateway's turn falls on."""

    def __init__(self, network: Network, waiter: Waiter) -> None:
        self._network = network
        self._waiter = waiter
        self._sccp = Sccp(SccpOptions(point_code=PEER_POINT_CODE), list(range(2, 256)), log_event)
        self._references = References(0, 0, 0)
        self._trains: dict[int, bytes] = {}
        self._answers: list[Answer] = []
        self._tids = itertools.count(1)

    def dialogue(self, context: str | None = None, ssn: int = CLUSTER_SSN) -> "PeerDialogue":
        """An ITU dialogue that its first message will open."""
        return PeerDialogue(self, next(self._tids).to_bytes(4), context, ssn)

    def send(self, data: bytes, node: str | None = None, ssn: int = CLUSTER_SSN) -> None:
        """Send a TCAP message, in segments if it needs them."""
        sccp = self._sccp
        called = sccp.pack_address(Address(ssn=ssn, point_code=CLUSTER_POINT_CODE))
        calling, quality = sccp.own_address(CALLER_SSN), sccp.default_quality
        for msu in sccp.encode(data, called, calling, NO_REPLY, quality, 0, self._references):
            self._send_msu(msu, node)

    def receive(self, tid: bytes | None = None, seconds: float = PATIENCE_SECONDS) -> Answer:
        """The next TCAP message, or the next for this TID of ours."""
        return self._waiter.wait(lambda: self._take(tid), "an answer from the cluster", seconds)

    def ask(self, data: bytes, node: str | None = None, ssn: int = CLUSTER_SSN) -> Answer:
        self.send(data, node, ssn)
        return self.receive()

    def is_silent(self, seconds: float) -> bool:
        """Whether no TCAP message is unread, and none comes for this long."""
        return not self._waiter.poll(self._collect, seconds)

    def _send_msu(self, msu: bytes, node: str | None = None) -> None:
        if not self._network.send([msu], node):
            raise LabError(f"node {node} is not active at a gateway")

    def _take(self, tid: bytes | None) -> Answer | None:
        for index, answer in enumerate(self._collect()):
            if tid is None or answer.message.dtid == tid:
                return self._answers.pop(index)
        return None

    def _collect(self) -> list[Answer]:
        while (received := self._network.receive()) is not None:
            node, msu = received
            if (whole := self._reassemble(msu)) is not None:
                self._answers.append(Answer(node, self._sccp.decode(whole).data))
            for management in self._sccp.take_outbox():
                self._send_msu(management)
        return self._answers

    def _reassemble(self, msu: bytes) -> bytes | None:
        kind = self._sccp.admit(msu)
        if kind != SEGMENT:
            return None if kind == CONSUMED else msu
        train = self._sccp.train
        record, whole = self._sccp.add_segment(self._trains.pop(train, None), msu, 0)
        if record is not None:
            self._trains[train] = record
        return whole


class PeerDialogue:
    """Keeps the TIDs and invoke IDs of one dialogue. `owner` is the node that answered last."""

    def __init__(self, peer: Peer, tid: bytes, context: str | None, ssn: int) -> None:
        self.tid = tid
        self.cluster_tid = b""
        self.owner = ""
        self._peer = peer
        self._context = context
        self._ssn = ssn
        self._invoke_ids = itertools.cycle(range(1, 128))

    def invoke(self, code: int | str, parameter: bytes = b"", node: str | None = None) -> Answer:
        """Send one invoke, and wait for this dialogue's next message."""
        self.send([Invoke(next(self._invoke_ids), code, parameter)], node)
        return self.receive()

    def send(
        self, components: Sequence[Component] = (), node: str | None = None, end: bool = False
    ) -> None:
        """Send a Begin or, once the cluster has answered, a Continue or an End."""
        if not self.cluster_tid:
            portion = None if self._context is None else Portion(self._context)
            message = Message(BEGIN, self.tid, b"", portion, list(components))
        elif end:
            message = Message(END, b"", self.cluster_tid, None, list(components))
        else:
            message = Message(CONTINUE, self.tid, self.cluster_tid, None, list(components))
        self._peer.send(ITU.encode(message), node, self._ssn)

    def receive(self, seconds: float = PATIENCE_SECONDS) -> Answer:
        answer = self._peer.receive(self.tid, seconds)
        self.owner = answer.node
        self.cluster_tid = self.cluster_tid or answer.message.otid
        return answer
