"""What workers write, and the outcomes that answer it. docs/remote-users.md is the contract."""

import re
from enum import StrEnum, auto
from typing import Annotated, Final, Self, TypeVar

import msgspec
from msgspec import Meta, Raw, Struct

from tcap_cluster._names import NAME_PATTERN
from tcap_cluster._remote.actions import Action

VERSION: Final = 1

_WORKER: Final = re.compile(NAME_PATTERN.encode())
_ID: Final = re.compile(rb"[!-~]{1,128}\Z")
_MAX_MESSAGE_CHARACTERS: Final = 500  # a refusal may quote the worker


class RefusalCode(StrEnum):
    MALFORMED = auto()
    UNSUPPORTED_VERSION = auto()
    INVALID = auto()
    LIMIT = auto()
    STALE = auto()
    UNKNOWN_DIALOGUE = auto()
    EXPIRED = auto()


class Refusal(Exception):
    """Why a reply or a request has changed nothing. The text is for the worker, not for logs."""

    def __init__(self, code: RefusalCode, message: str) -> None:
        super().__init__(message[:_MAX_MESSAGE_CHARACTERS])
        self.code = code


class Reply(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The answer to an indication. An empty `state` leaves the dialogue's as it is."""

    version: int
    state: Raw = Raw()
    actions: tuple[Action, ...] = ()


class Opening(Struct, frozen=True, forbid_unknown_fields=True):
    """Which of the group's subsystems a new dialogue comes from; by default, the first."""

    network: str | None = None
    ssn: Annotated[int, Meta(ge=2, le=255)] | None = None


class Request(Reply, frozen=True, kw_only=True):
    """A reply to nothing: it names a dialogue, or opens one."""

    dialogue: Annotated[str, Meta(pattern=r"^[0-9a-f]{8}\Z")] | None = None
    open: Opening | None = None
    revision: int | None = None

    def __post_init__(self) -> None:
        if (self.dialogue is None) == (self.open is None):
            raise ValueError("a request needs exactly one of `dialogue` and `open`")


class _Versioned(Struct):
    version: int


_Body = TypeVar("_Body", bound=Reply)


class Entry(Struct, frozen=True, array_like=True):
    """An entry that a worker added to a stream. A field that is missing or unfit is empty."""

    position: str  # the stream ID
    worker: str
    id: str
    json: bytes

    @classmethod
    def of(cls, position: bytes, fields: dict[bytes, bytes]) -> Self:
        worker, id_ = fields.get(b"worker", b""), fields.get(b"id", b"")
        return cls(
            position.decode(),
            worker.decode() if _WORKER.match(worker) else "",
            id_.decode() if _ID.match(id_) else "",
            fields.get(b"json", b""),
        )

    @property
    def written_ms(self) -> int:
        return int(self.position.partition("-")[0])

    def decode(self, kind: type[_Body], max_octets: int) -> _Body:
        """Raises Refusal."""
        if not (self.worker and self.id and self.json):
            problem = "an entry needs the fields `worker`, `id` (1 to 128 visible ASCII) and `json`"
            raise Refusal(RefusalCode.MALFORMED, problem)
        if len(self.json) > max_octets:
            problem = f"the JSON takes {len(self.json)} octets; max_request_octets is {max_octets}"
            raise Refusal(RefusalCode.LIMIT, problem)
        try:
            text = self.json.decode()  # `state` is passed on unread, and must be UTF-8 too
            version = msgspec.json.decode(text, type=_Versioned).version
            if version == VERSION:
                return msgspec.json.decode(text, type=kind)
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            raise Refusal(RefusalCode.MALFORMED, str(error)) from None
        problem = f"this cluster speaks version {VERSION}, not {version}"
        raise Refusal(RefusalCode.UNSUPPORTED_VERSION, problem)


def encode_outcome(id_: str, dialogue: str | None, result: int | Refusal) -> bytes:
    """`result` is the dialogue's revision after the request, or why there is none."""
    revision, error = None, None
    if isinstance(result, Refusal):
        error = {"code": result.code, "message": str(result)}
    else:
        revision = result
    outcome = {"id": id_, "dialogue": dialogue, "revision": revision, "error": error}
    return msgspec.json.encode({"version": VERSION, **outcome})


def dialogue_name(tid: int) -> str:
    return f"{tid:08x}"
