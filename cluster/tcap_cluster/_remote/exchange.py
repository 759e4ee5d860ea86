"""A group's keys in the store, and what a node does with them. The scripts hold the rules."""

import secrets
from collections.abc import Callable, Sequence
from enum import StrEnum, auto
from functools import partial
from importlib.resources import files
from typing import Any, Final

import msgspec
import trio

from tcap_cluster._remote.events import RemoteEvent
from tcap_cluster._remote.messages import Entry, Refusal, encode_outcome
from tcap_cluster._remote.options import GroupOptions
from tcap_instance.events import Report
from tcap_replication.store import Argument, OnReply, Script, Store, StoreError

BATCH: Final = 100  # entries read, or dialogues moved, at a time
BLOCK_MS: Final = 500
STORE_RETRY_MS: Final = 100
SETTLE_MS: Final = 1_000  # what workers get to reconnect and renew their leases
MARGIN_MS: Final = 60_000  # how long after its time something that nobody removed is forgotten
REMEMBER_MS: Final = 300_000  # for how long a request's ID and outcome are kept

_OWN: Final = "v1:"  # the nodes' own keys, with their format version
_CONSUMER: Final = ("nodes", "node")  # one name for all: whoever sweeps next takes over the rest


def _script(name: str) -> Script:
    folder = files(__package__) / "scripts"
    return Script((folder / "common.lua").read_text() + (folder / f"{name}.lua").read_text())


_DELIVER, _FINISH, _TAKE, _SETTLE, _REFUSE, _SWEEP = map(
    _script, ("deliver", "finish", "take", "settle", "refuse", "sweep")
)


class Placement(StrEnum):
    """What became of an indication."""

    PLACED = auto()
    MOVED = auto()  # placed, with another worker than before
    WAITING = auto()  # for a worker to come alive
    NOT_NEEDED = auto()  # it was to announce a move, and the dialogue has a live worker
    NO_WORKER = auto()
    FULL = auto()


class Claim(StrEnum):
    """Whether an input may apply a request."""

    TAKEN = auto()
    GONE = auto()  # another input took it, or it was refused
    REFUSED = auto()  # this input, at an earlier owner, has told the worker so
    FULL = auto()


class Holding(msgspec.Struct, frozen=True):
    """A dialogue, as the group counts it."""

    dialogue: str
    direction: str
    opening: bool  # the group's limits have yet to admit it


def _entries(items: list[Any]) -> list[Entry]:
    return [
        Entry.of(position, dict(zip(fields[::2], fields[1::2], strict=True)))
        for position, fields in items
    ]


class Exchange:
    """One node's access to one group. Every method waits until the store has answered it."""

    def __init__(
        self, cluster: str, group: str, options: GroupOptions, store: Store, report: Report
    ) -> None:
        prefix = f"tcap:{{{cluster}:group:{group}}}:"
        self.group = group
        self.options = options
        self.reply_to = f"{prefix}{_OWN}replies:{secrets.token_hex(8)}"
        self._prefix = prefix
        self._requests = prefix + "requests"
        self._last_reply = "0"
        self._outages = 0
        self._store = store
        self._report = report

    def report(self, event: RemoteEvent, detail: str) -> None:
        self._report(event, f"group {self.group}: {detail}")

    def is_settled(self) -> bool:
        """Whether the store has been there for long enough that a missing worker is a dead one."""
        return self._store.steady_ms(self._prefix) >= SETTLE_MS

    async def deliver(
        self, holding: Holding, indication_id: str, json: bytes, only_if_orphaned: bool
    ) -> Placement:
        options = self.options
        placement = await self._run(
            _DELIVER,
            json,
            **msgspec.structs.asdict(holding),
            ticket=self._ticket(indication_id),
            reply_to=self.reply_to,
            outages=self._outages,
            only_if_orphaned=only_if_orphaned,
            sharing=options.sharing,
            max_dialogues=options.max_incoming_dialogues,
            max_worker_dialogues=options.max_worker_dialogues,
            wait_ms=options.reply_timeout_ms + MARGIN_MS,
        )
        return Placement(placement.decode())

    async def finish(self, dialogue: str, indication_id: str, ended: bool) -> None:
        await self._run(_FINISH, dialogue=dialogue, ticket=self._ticket(indication_id), ended=ended)

    async def take(self, holding: Holding, request: Entry, input_key: str) -> Claim:
        claim = await self._run(
            _TAKE,
            durable=True,
            **msgspec.structs.asdict(holding),
            entry=request.position,
            worker=request.worker,
            id=request.id,
            input=input_key,
            max_dialogues=self.options.max_outgoing_dialogues,
        )
        return Claim(claim.decode())

    async def settle(
        self, dialogue: str, request: Entry, result: int | Refusal, ended: bool
    ) -> None:
        """Tell the worker the dialogue's new revision, or why the request that it took failed."""
        if isinstance(result, Refusal):
            self._report_refusal(request, result)
        outcome = encode_outcome(request.id, dialogue, result)
        await self._run(
            _SETTLE, outcome, dialogue=dialogue, worker=request.worker, id=request.id, ended=ended
        )

    async def refuse_reply(self, reply: Entry, refusal: Refusal, dialogue: str | None) -> None:
        await self._refuse(reply, "", refusal, dialogue)

    async def refuse_request(self, request: Entry, refusal: Refusal, dialogue: str | None) -> None:
        """This does nothing if a dialogue has taken the request."""
        await self._refuse(request, request.position, refusal, dialogue)

    async def sweep(self, interval_ms: int, retry_ms: int) -> list[str]:
        """Dialogues whose worker is dead. One node sweeps in an interval; the others get none."""
        orphans = await self._run(_SWEEP, interval_ms=interval_ms, retry_ms=retry_ms, batch=BATCH)
        return [dialogue.decode() for dialogue in orphans]

    async def read_replies(self) -> list[Entry]:
        stream = self.reply_to
        read = ("XREAD", "COUNT", BATCH, "BLOCK", BLOCK_MS, "STREAMS", stream, self._last_reply)
        streams = await self._ask(partial(self._store.block, stream, read))
        if isinstance(streams, StoreError):
            self._last_reply = "0"  # the next server's clock, and so its IDs, may be behind
            self._outages += 1
            await self._back_off(streams)
            return []
        replies = _entries(streams[0][1]) if streams else []
        if replies:
            self._last_reply = replies[-1].position
            # It leaves with whatever the replies cause next.
            self._store.call(stream, ("XDEL", stream, *(r.position for r in replies)), _ignore)
        return replies

    async def read_requests(self) -> list[Entry]:
        """Requests that no node has read. Each stays in the stream until taken or refused."""
        stream = self._requests
        read = ("XREADGROUP", "GROUP", *_CONSUMER, "COUNT", BATCH, "BLOCK", BLOCK_MS)
        streams = await self._ask(
            partial(self._store.block, stream, (*read, "STREAMS", stream, ">"))
        )
        if not isinstance(streams, StoreError):
            return _entries(streams[0][1]) if streams else []
        if "NOGROUP" in str(streams):
            created = await self._call("XGROUP", "CREATE", stream, _CONSUMER[0], 0, "MKSTREAM")
            if not isinstance(created, StoreError):
                return []
        await self._back_off(streams)
        return []

    async def reclaim_requests(self, idle_ms: int) -> list[Entry]:
        """Requests that a node read this long ago, and that no dialogue has taken."""
        reply = await self._call(
            "XAUTOCLAIM", self._requests, *_CONSUMER, idle_ms, 0, "COUNT", 10 * BATCH
        )
        return [] if isinstance(reply, StoreError) else _entries(reply[1])

    async def count_requests(self) -> int:
        length = await self._call("XLEN", self._requests)
        return 0 if isinstance(length, StoreError) else int(length)

    async def _refuse(
        self, entry: Entry, position: str, refusal: Refusal, dialogue: str | None
    ) -> None:
        outcome = encode_outcome(entry.id, dialogue, refusal)
        if await self._run(_REFUSE, outcome, worker=entry.worker, id=entry.id, entry=position):
            self._report_refusal(entry, refusal)

    def _report_refusal(self, entry: Entry, refusal: Refusal) -> None:
        source = f"worker {entry.worker}" if entry.worker else "no valid `worker` field"
        self.report(RemoteEvent.WORKER_REQUEST_REFUSED, f"{refusal.code}, from {source}")

    def _ticket(self, indication_id: str) -> str:
        return f"{indication_id} {self.reply_to}"

    async def _call(self, *command: Argument) -> Any:
        return await self._ask(partial(self._store.call, self._requests, command))

    async def _run(
        self, script: Script, json: bytes = b"", *, durable: bool = False, **given: object
    ) -> Any:
        """Run a script until it succeeds. Each is written to bear that."""
        options = self.options
        given |= {
            "keep_ms": options.idle_timeout_ms + MARGIN_MS,
            "max_outcomes": options.max_requests,
            "remember_ms": REMEMBER_MS,
        }
        arguments: Sequence[Argument] = (msgspec.json.encode(given), json)
        # A script finds its keys as it goes, so it must not run while they lie on two shards. Two
        # declared keys that never exist make a slot on the move answer TRYAGAIN, on both.
        prefixes = (self._prefix, self._prefix + _OWN)
        run = partial(self._store.run, script, prefixes, arguments, durable=durable)
        while isinstance(reply := await self._ask(run), StoreError):
            await self._back_off(reply)
        return reply

    async def _ask(self, queue: Callable[[OnReply], None]) -> Any:
        """The store's reply, or its StoreError."""
        replies: list[Any] = []
        answered = trio.Event()

        def on_reply(reply: Any) -> None:
            replies.append(reply)
            answered.set()

        queue(on_reply)
        try:
            await trio.lowlevel.checkpoint()  # so that one write carries what other tasks queue
        finally:
            self._store.flush()
        await answered.wait()
        return replies[0]

    async def _back_off(self, error: StoreError) -> None:
        self.report(RemoteEvent.GROUP_STORE_FAILED, str(error))
        await trio.sleep(STORE_RETRY_MS / 1000)


def _ignore(reply: object) -> None:
    """A reply that is not removed now goes when its stream expires."""
