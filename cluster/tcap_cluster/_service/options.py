"""The settings `[[users]]` and `[limits]`."""

from typing import Annotated

from msgspec import Meta, Struct

from tcap_cluster._traffic import DEFAULT_NETWORK


class UserOptions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """An application, and the subsystem that it serves."""

    ssn: Annotated[
        Annotated[int, Meta(ge=2, le=255)] | None,
        Meta(description="The subsystem number. Left out, all that no other application serves."),
    ] = None
    app: Annotated[
        str | None,
        Meta(description='The application, as "module:name". The current directory is searched.'),
    ] = None
    group: Annotated[
        str | None, Meta(description="In place of `app`, a group of TC-users outside the process.")
    ] = None
    network: Annotated[str, Meta(description="The network context.")] = DEFAULT_NETWORK

    def __post_init__(self) -> None:
        if (self.app is None) == (self.group is None):
            raise ValueError("a user needs exactly one of `app` and `group`")
        if self.app is not None and not all(self.app.partition(":")):
            raise ValueError(f'`app` must read "module:name", not {self.app!r}')


class LimitOptions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What one range takes on. Past a limit a Begin is aborted, or the application is told."""

    max_incoming_dialogues: Annotated[
        int, Meta(description="Open dialogues that peers began, in one range.", ge=0, le=1 << 32)
    ] = 1 << 20
    max_outgoing_dialogues: Annotated[
        int, Meta(description="Open dialogues that we began, in one range.", ge=0, le=1 << 32)
    ] = 1 << 20
    max_state_octets: Annotated[
        int, Meta(description="The size of one dialogue's packed state.", ge=16, le=1 << 24)
    ] = 65_536
    max_timers: Annotated[
        int, Meta(description="The application's own timers in one dialogue.", ge=0, le=1024)
    ] = 32
    max_running_handlers: Annotated[
        int, Meta(description="Async handlers running at once, in one range.", ge=1, le=1 << 20)
    ] = 4096
    max_waiting_handlers: Annotated[
        int,
        Meta(
            description="Dialogues that wait for one of those places, before Begins that need one "
            "are refused.",
            ge=0,
            le=1 << 20,
        ),
    ] = 16_384
    handler_timeout_ms: Annotated[
        int,
        Meta(
            description="How long the async handlers of one input, or a shutdown hook, may take.",
            ge=1,
            le=3_600_000,
        ),
    ] = 30_000
    max_queued_inputs: Annotated[
        int,
        Meta(
            description="Inputs that wait behind one dialogue's async handler. One more aborts it.",
            ge=1,
            le=1024,
        ),
    ] = 32
    max_redeliveries: Annotated[
        int,
        Meta(
            description="How often a takeover may restart one async handler. Once more aborts its "
            "dialogue.",
            ge=0,
            le=100,
        ),
    ] = 2
    timers_per_tick: Annotated[
        int,
        Meta(description="Timers that one range fires in a tick of 20 ms.", ge=1, le=100_000),
    ] = 1000
    idle_timeouts_per_tick: Annotated[
        int,
        Meta(description="Idle dialogues that one range expires in a tick.", ge=1, le=100_000),
    ] = 100
