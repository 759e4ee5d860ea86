"""What a server's errors and INFO mean, in an operator's words."""

from tcap_replication.client.location import Address
from tcap_replication.store import (
    StoreDenied,
    StoreError,
    StoreFull,
    StoreReadOnly,
    StoreUnreachable,
)

WRONG_PASSWORD = "refused the user name or password"
NO_PERMISSION = "denies a permission: {}"
FULL = "is full: raise its maxmemory"
REPLICA = "is a read-only replica"
MISSHAPEN = (AttributeError, LookupError, TypeError, ValueError)
"""What taking a reply apart raises, if it is an error or has another shape than expected."""


class Bounced(StoreError):
    """The request had no effect, and may succeed elsewhere or later."""

    def __init__(self, message: str, code: str, target: Address | None) -> None:
        super().__init__(message)
        self.code = code
        self.target = target


_BOUNCES = {
    "MOVED": "keeps redirecting a slot",
    "ASK": "is moving a slot",
    "TRYAGAIN": "is moving a slot",
    "CLUSTERDOWN": "is part of a Redis Cluster that is down",
    "NOSCRIPT": "has had its scripts flushed",
}
# `{}` stands for the server's own words.
_ERRORS: dict[str, tuple[type[StoreError], str]] = {
    "OOM": (StoreFull, FULL),
    "READONLY": (StoreReadOnly, REPLICA),
    "MISCONF": (StoreReadOnly, "is read-only because it cannot save to its disk"),
    "NOREPLICAS": (StoreReadOnly, "is read-only: it has fewer replicas than min-replicas-to-write"),
    "NOAUTH": (StoreDenied, "wants a password, and none is set"),
    "WRONGPASS": (StoreDenied, WRONG_PASSWORD),
    "NOPERM": (StoreDenied, NO_PERMISSION),
    "DENIED": (StoreDenied, "is in protected mode: give it a password"),
    "LOADING": (StoreUnreachable, "is still loading its data"),
    "BUSY": (StoreUnreachable, "is busy with a script"),
}


def reply_error(address: Address, text: str) -> StoreError:
    """The error for a `-CODE words` reply from the server at `address`."""
    code, _, words = text.partition(" ")
    if code in _BOUNCES:
        target = None
        if code in ("MOVED", "ASK"):
            host, _, port = words.rpartition(" ")[2].rpartition(":")
            target = Address(host or address.host, int(port))  # No host means the same host.
        return Bounced(f"the store at {address} {_BOUNCES[code]}", code, target)
    if code in _ERRORS:
        kind, meaning = _ERRORS[code]
        return kind(f"the store at {address} {meaning.format(words)}")
    return StoreError(f"the store at {address} answered: {text}")


def known_failure(replies: list[object]) -> StoreError | None:
    """The first error that says more than a server's plain refusal of a command would."""
    errors = (reply for reply in replies if isinstance(reply, StoreError))
    return next((error for error in errors if type(error) is not StoreError), None)


def parse_info(reply: bytes) -> dict[str, str]:
    """The `name:value` lines of INFO or CLUSTER INFO."""
    lines = (line.partition(":") for line in reply.decode(errors="replace").splitlines())
    return {name: value for name, colon, value in lines if colon}
