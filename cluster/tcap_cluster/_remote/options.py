"""The settings of `[groups.NAME]`."""

from typing import Annotated, Literal

from msgspec import Meta, Struct


class GroupOptions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A group of workers outside the cluster that together serve as one TC-user."""

    sharing: Annotated[
        Literal["cyclic", "least-loaded", "sequential"],
        Meta(
            description="Who gets a new dialogue: each worker in turn, the one with the fewest"
            " dialogues, or the first by name that has room."
        ),
    ] = "cyclic"
    max_incoming_dialogues: Annotated[
        int,
        Meta(description="Open dialogues that peers began, over all nodes.", ge=0, le=1 << 26),
    ] = 100_000
    max_outgoing_dialogues: Annotated[
        int,
        Meta(description="Open dialogues that workers began, over all nodes.", ge=0, le=1 << 26),
    ] = 100_000
    max_worker_dialogues: Annotated[
        int,
        Meta(description="A worker with this many dialogues gets no new one.", ge=1, le=1 << 26),
    ] = 100_000
    max_requests: Annotated[
        int,
        Meta(
            description="Unprompted requests that may wait, and outcomes kept for each worker.",
            ge=1,
            le=1_000_000,
        ),
    ] = 10_000
    max_request_octets: Annotated[
        int, Meta(description="The longest JSON that a worker may send.", ge=256, le=1 << 17)
    ] = 32_768
    reply_timeout_ms: Annotated[
        int,
        Meta(
            description="A dialogue is aborted if no worker replies to an indication in this time."
            " Keep it above the workers' lease and below the limit on async handlers.",
            ge=100,
            le=600_000,
        ),
    ] = 5_000
    request_timeout_ms: Annotated[
        int,
        Meta(
            description="An unprompted request is refused if its dialogue has not taken it in"
            " this time.",
            ge=100,
            le=600_000,
        ),
    ] = 10_000
    idle_timeout_ms: Annotated[
        int,
        Meta(description="The idle timeout of the group's dialogues.", ge=100, le=86_400_000),
    ] = 300_000
