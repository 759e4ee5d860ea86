"""Inputs that are not messages. They travel, and queue, as an `Arrival` with `signal` set."""

from hashlib import blake2b
from typing import Final

from tcap_cluster._traffic import Arrival
from tcap_instance.tcap.errors import LimitError, RequestError

# The stack's own. No application can send one.
_RESERVED_PREFIX: Final = "tcap."
ABORT_SIGNAL: Final = "tcap.abort"  # from an operator
ABORTED_SIGNAL: Final = "tcap.aborted"  # the payload names the cause of an abort that we have sent
TIMER_SIGNAL: Final = "tcap.timer"  # `serial` is the deadline that has passed
NOTICE_SIGNAL: Final = "tcap.notice"  # the payload is a return cause, then the unsent message
TRAIN_SIGNAL: Final = "tcap.train"  # the payload is a train's key, then its record or nothing

TRAIN_KEY_OCTETS: Final = 8

_MAX_NAME_CHARACTERS: Final = 255
_MAX_PAYLOAD_OCTETS: Final = 1 << 18


def check_signal(tid: int, name: str, payload: bytes) -> None:
    """Raise unless an application may send this."""
    if not isinstance(tid, int) or not 0 <= tid < 1 << 32:
        raise RequestError(f"{tid!r} is not a TID: give a dialogue's tid or parent")
    if not 0 < len(name) <= _MAX_NAME_CHARACTERS or name.startswith(_RESERVED_PREFIX):
        raise RequestError(
            f"a signal's name has 1 to {_MAX_NAME_CHARACTERS} characters, "
            f"and does not start with {_RESERVED_PREFIX!r}"
        )
    if not isinstance(payload, bytes):
        raise TypeError(f"a signal's payload is bytes, not {type(payload).__name__}: encode it")
    if len(payload) > _MAX_PAYLOAD_OCTETS:
        raise LimitError(f"a signal's payload has at most {_MAX_PAYLOAD_OCTETS} octets")


def timer_signal(tid: int, deadline_ms: int) -> Arrival:
    """Its key is the same on whichever node the timer fires."""
    return Arrival(tid, deadline_ms, deadline_ms * 1000, "", b"", TIMER_SIGNAL, tid)


def train_signal(input_key: tuple[int, int], target: int, train_key: int, record: bytes) -> Arrival:
    """Puts a train into the range of `target`, or takes it out. With no time, it is never held."""
    payload = train_key.to_bytes(TRAIN_KEY_OCTETS, "big") + record
    return Arrival(input_key[0], input_key[1], 0, "", payload, TRAIN_SIGNAL, target)


def follow_up(cause: Arrival, number: int, tid: int, name: str, payload: bytes) -> Arrival:
    """A signal sent while serving `cause`. Its key is the same each time that is served."""
    digest = blake2b(b"%d-%d" % (cause.entry, cause.serial), digest_size=7).digest()
    return Arrival(int.from_bytes(digest, "big"), number, cause.at_us, "", payload, name, tid)
