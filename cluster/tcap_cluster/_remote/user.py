"""The application that stands in for a group of workers.

It is one async handler, which hands each input to a worker and applies the reply. So all that holds
for such a handler holds here: the input is committed first, inputs are served one at a time, a new
owner starts an unfinished one again, and its effects and the worker's state are committed as one.
"""

from typing import Final

import msgspec
import trio

from tcap_cluster._api.application import Application
from tcap_cluster._api.dialogue import Dialogue
from tcap_cluster._api.indications import InDoubt, Signal, Takeover
from tcap_cluster._remote.events import RemoteEvent
from tcap_cluster._remote.exchange import Claim, Exchange, Holding, Placement
from tcap_cluster._remote.indications import encode_indication
from tcap_cluster._remote.messages import (
    Entry,
    Refusal,
    RefusalCode,
    Reply,
    Request,
    dialogue_name,
)
from tcap_cluster._remote.progress import apply_reply, revision_of
from tcap_cluster._service.handlers import Unanswered
from tcap_instance.tcap.causes import AbortCause
from tcap_instance.tcap.model import Abort

CHECK_MS: Final = 200  # how often a waiting dialogue looks whether its worker is alive

_SIGNAL_PREFIX: Final = "remote.v1."
_MAX_WAITING_REPLIES: Final = 8  # to one indication

_TURNED_AWAY: Final = {
    Placement.NO_WORKER: RemoteEvent.GROUP_HAS_NO_WORKER,
    Placement.FULL: RemoteEvent.GROUP_FULL,
}


class RemoteUser:
    """Serves the dialogues of one group, on one node.

    Attributes:
        request_signal: Offers a dialogue an unprompted request, as a packed `Entry`.
        move_signal: Tells a dialogue that its worker may be dead.
    """

    def __init__(self, exchange: Exchange) -> None:
        self.request_signal = f"{_SIGNAL_PREFIX}request.{exchange.group}"
        self.move_signal = f"{_SIGNAL_PREFIX}move.{exchange.group}"
        self._doubt_signal = f"{_SIGNAL_PREFIX}doubt.{exchange.group}"
        self._exchange = exchange
        self._waiting: dict[str, trio.MemorySendChannel[Entry]] = {}  # by indication ID
        self.application = Application()
        self.application.after_input(self._serve)
        self.application.in_doubt(self._pass_on_doubt)

    async def route_replies(self) -> None:
        """Give each reply to the handler that waits for it."""
        stale = Refusal(RefusalCode.STALE, "no indication with this id waits for a reply")
        while True:
            for reply in await self._exchange.read_replies():
                try:
                    self._waiting[reply.id].send_nowait(reply)
                except (KeyError, trio.WouldBlock):
                    await self._exchange.refuse_reply(reply, stale, None)

    def _pass_on_doubt(self, message: InDoubt) -> None:
        if message.tid is not None:
            self.application.signal(message.tid, self._doubt_signal, message.data)

    async def _serve(self, dialogue: Dialogue) -> None:
        *earlier, last = dialogue.indications
        if isinstance(last, Takeover):
            _leave_alone(dialogue)
        elif not (isinstance(last, Signal) and last.name.startswith(_SIGNAL_PREFIX)):
            await self._indicate(dialogue, dialogue.indications)
        elif last.name == self.request_signal:
            await self._take_request(dialogue, msgspec.msgpack.decode(last.payload, type=Entry))
        elif last.name == self.move_signal:
            await self._indicate(dialogue, earlier, only_if_orphaned=True)
        elif last.name == self._doubt_signal:
            await self._indicate(dialogue, [*earlier, InDoubt(dialogue.tid, last.payload)])
        else:  # a worker of another group has named this dialogue
            _leave_alone(dialogue)

    async def _indicate(
        self, dialogue: Dialogue, events: list[object], only_if_orphaned: bool = False
    ) -> None:
        exchange, key, holding = self._exchange, dialogue.key, _holding(dialogue)
        json = encode_indication(dialogue, events, exchange.reply_to)
        sender, replies = trio.open_memory_channel[Entry](_MAX_WAITING_REPLIES)
        self._waiting[key] = sender
        try:
            # Rounds are counted, not time: a worker is not blamed while the store is away.
            for _ in range(-(-exchange.options.reply_timeout_ms // CHECK_MS)):
                placement = await exchange.deliver(holding, key, json, only_if_orphaned)
                if only_if_orphaned and placement in (Placement.NOT_NEEDED, Placement.WAITING):
                    _leave_alone(dialogue)
                    return
                only_if_orphaned = False
                if placement is Placement.MOVED:
                    exchange.report(RemoteEvent.WORKER_REPLACED, f"TID {holding.dialogue}")
                elif placement is Placement.FULL or (
                    placement is Placement.NO_WORKER and exchange.is_settled()
                ):
                    self._turn_away(dialogue, _TURNED_AWAY[placement])
                    return
                if await self._await_reply(dialogue, replies):
                    break
            else:
                if not any(isinstance(event, Abort) and event.local for event in events):
                    exchange.report(RemoteEvent.WORKER_SILENT, f"TID {holding.dialogue}")
                if dialogue.is_open:
                    raise Unanswered  # the abort's indication takes the place of this one
        finally:
            if self._waiting.get(key) is sender:  # a range can come back, with the same input
                del self._waiting[key]
        await exchange.finish(holding.dialogue, key, not dialogue.is_open)

    async def _await_reply(
        self, dialogue: Dialogue, replies: trio.MemoryReceiveChannel[Entry]
    ) -> bool:
        """Whether a sound reply came within one round. After a faulty one, another may follow."""
        deadline = trio.current_time() + CHECK_MS / 1000
        while True:
            with trio.move_on_at(deadline) as round_over:
                entry = await replies.receive()
            if round_over.cancelled_caught:
                return False
            result = self._apply(dialogue, entry, Reply)
            if not isinstance(result, Refusal):
                return True
            await self._exchange.refuse_reply(entry, result, dialogue_name(dialogue.tid))

    async def _take_request(self, dialogue: Dialogue, entry: Entry) -> None:
        exchange, holding = self._exchange, _holding(dialogue)
        claim = await exchange.take(holding, entry, dialogue.key)
        result: int | Refusal | None = None
        if claim is Claim.FULL:
            result = Refusal(RefusalCode.LIMIT, "the group has max_outgoing_dialogues open")
        elif claim is Claim.TAKEN:
            result = self._apply(dialogue, entry, Request)
        if holding.opening and not isinstance(result, int):
            dialogue.abort(silent=True)  # it was opened for this request alone
        _leave_alone(dialogue)
        ended = not dialogue.is_open
        if result is not None:
            await exchange.settle(holding.dialogue, entry, result, ended)
        elif ended:
            await exchange.finish(holding.dialogue, dialogue.key, ended)

    def _apply(self, dialogue: Dialogue, entry: Entry, kind: type[Reply]) -> int | Refusal:
        """The dialogue's new revision, or why nothing has changed."""
        options = self._exchange.options
        try:
            reply = entry.decode(kind, options.max_request_octets)
            apply_reply(dialogue, reply, options.idle_timeout_ms)
        except Refusal as refusal:
            return refusal
        return revision_of(dialogue)

    def _turn_away(self, dialogue: Dialogue, event: RemoteEvent) -> None:
        self._exchange.report(event, f"TID {dialogue_name(dialogue.tid)}")
        if dialogue.is_open:
            dialogue.abort(AbortCause.RESOURCE_LIMITATION)


def _holding(dialogue: Dialogue) -> Holding:
    direction = "outgoing" if dialogue.initiator else "incoming"
    return Holding(dialogue_name(dialogue.tid), direction, revision_of(dialogue) == 0)


def _leave_alone(dialogue: Dialogue) -> None:
    """Components that a worker has held back stay pending."""
    if dialogue.is_open:
        dialogue.hold()
