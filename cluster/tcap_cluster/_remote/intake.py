"""Brings unprompted requests to their dialogues, and tells dialogues that their worker is dead.

Both are offers, made again until they are taken up, so a signal may be lost or come twice.
"""

from typing import Final

import msgspec
import trio

from tcap_cluster._api.errors import Unavailable
from tcap_cluster._api.indications import Signal
from tcap_cluster._remote.exchange import BATCH, Exchange
from tcap_cluster._remote.messages import (
    Entry,
    Opening,
    Refusal,
    RefusalCode,
    Request,
    dialogue_name,
)
from tcap_cluster._remote.user import RemoteUser
from tcap_cluster._service.host import Host
from tcap_instance.tcap.errors import LimitError, RequestError

SWEEP_MS: Final = 100
MOVE_RETRY_MS: Final = 2_000
OFFERS: Final = 5  # of one request within its timeout. Each takes a place in the dialogue's queue


class Intake:
    """One node's share of a group's requests. A node that owns no range takes none."""

    def __init__(self, exchange: Exchange, user: RemoteUser, host: Host) -> None:
        self._exchange = exchange
        self._user = user
        self._host = host
        self._strays, self._strays_to_refuse = trio.open_memory_channel[tuple[int, Entry]](BATCH)
        user.application.undelivered(self._note_stray)

    async def read_requests(self) -> None:
        exchange = self._exchange
        while True:
            await self._await_range()
            requests = await exchange.read_requests()
            most = exchange.options.max_requests
            excess = max(0, await exchange.count_requests() - most) if requests else 0
            for entry in requests[:excess]:
                refusal = Refusal(RefusalCode.LIMIT, f"over max_requests ({most}) are waiting")
                await exchange.refuse_request(entry, refusal, None)
            for entry in requests[excess:]:
                await self._offer(entry)

    async def sweep(self) -> None:
        exchange, user = self._exchange, self._user
        while True:
            await trio.sleep(SWEEP_MS / 1000)
            await self._await_range()
            for entry in await exchange.reclaim_requests(
                exchange.options.request_timeout_ms // OFFERS
            ):
                await self._offer(entry)
            if exchange.is_settled():
                for dialogue in await exchange.sweep(SWEEP_MS, MOVE_RETRY_MS):
                    user.application.signal(int(dialogue, 16), user.move_signal)

    async def refuse_strays(self) -> None:
        refusal = Refusal(RefusalCode.UNKNOWN_DIALOGUE, "the dialogue has ended, or never was")
        async for tid, entry in self._strays_to_refuse:
            await self._exchange.refuse_request(entry, refusal, dialogue_name(tid))

    def _note_stray(self, tid: int, signal: Signal) -> None:
        has_room = self._strays.statistics().current_buffer_used < BATCH  # if not, it comes again
        if signal.name == self._user.request_signal and has_room:
            self._strays.send_nowait((tid, msgspec.msgpack.decode(signal.payload, type=Entry)))

    async def _await_range(self) -> None:
        while True:
            service = self._host.any_service()
            if service is not None and service.is_serving():
                return
            await trio.sleep(SWEEP_MS / 1000)

    async def _offer(self, entry: Entry) -> None:
        options, user, dialogue = self._exchange.options, self._user, None
        try:
            request = entry.decode(Request, options.max_request_octets)
            dialogue = request.dialogue
            if self._host.now_ms() - entry.written_ms > options.request_timeout_ms:
                problem = "no dialogue of this group took it within request_timeout_ms"
                raise Refusal(RefusalCode.EXPIRED, problem)
            payload = msgspec.msgpack.encode(entry)
            if request.open is not None:
                await self._open(request.open, payload)
            elif dialogue is not None:
                user.application.signal(int(dialogue, 16), user.request_signal, payload)
        except Refusal as refusal:
            await self._exchange.refuse_request(entry, refusal, dialogue)

    async def _open(self, opening: Opening, payload: bytes) -> None:
        """Commit a dialogue that has sent nothing. Only then can it take the request as its own."""
        user = self._user
        try:
            async with user.application.open(network=opening.network, ssn=opening.ssn) as dialogue:
                dialogue.hold()
                dialogue.signal(dialogue.tid, user.request_signal, payload)
        except Unavailable:
            pass  # the node that sweeps next offers it again
        except LimitError as error:
            raise Refusal(RefusalCode.LIMIT, str(error)) from None
        except RequestError as error:
            raise Refusal(RefusalCode.INVALID, str(error)) from None
