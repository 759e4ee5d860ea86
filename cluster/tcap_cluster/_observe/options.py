"""The `[log]` and `[trace]` settings."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

FILTER_VALUES_MAX = 100

Direction = Literal["both", "in", "out"]
Layer = Literal["tcap", "sccp", "m3ua"]
Tid = Annotated[str, Meta(pattern=r"^([0-9a-fA-F]{2}){1,4}\Z", title="1 to 4 octets in hex")]


class LogOptions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The log, which goes to standard error."""

    level: Annotated[
        Literal["debug", "info", "warning", "error"],
        Meta(description="The least level that is logged. `debug` can show subscriber data."),
    ] = "info"
    format: Annotated[
        Literal["text", "json"], Meta(description="Lines for people, or one JSON object a line.")
    ] = "text"
    events_per_minute: Annotated[
        int,
        Meta(
            description="How many events of one kind are logged in a minute. All are counted.",
            ge=0,
            le=1_000_000,
        ),
    ] = 10


class TraceFilter(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Which messages are traced: those that meet every condition that is set."""

    direction: Annotated[
        Direction, Meta(description="Trace messages received (`in`), sent (`out`) or both.")
    ] = "both"
    layers: Annotated[
        tuple[Layer, ...],
        Meta(
            description="`tcap`: TCAP messages. `sccp`: SCCP management, and messages returned"
            " or unreadable. `m3ua`: M3UA messages other than DATA.",
            min_length=1,
            max_length=3,
        ),
    ] = ("tcap", "sccp")
    ssns: Annotated[
        tuple[Annotated[int, Meta(ge=0, le=255)], ...],
        Meta(
            description="Only messages to or from one of these subsystems.",
            max_length=FILTER_VALUES_MAX,
        ),
    ] = ()
    global_titles: Annotated[
        tuple[Annotated[str, Meta(pattern=r"^[0-9a-fA-F]{1,32}\Z", title="1 to 32 digits")], ...],
        Meta(
            description="Only messages whose called or calling global title starts with one of"
            " these strings of digits.",
            max_length=FILTER_VALUES_MAX,
        ),
    ] = ()
    tids: Annotated[
        tuple[Tid, ...],
        Meta(
            description="Only messages that carry one of these transaction IDs, ours or the"
            " peer's.",
            max_length=FILTER_VALUES_MAX,
        ),
    ] = ()
    faulty_only: Annotated[
        bool, Meta(description="Only received messages that the stack found faulty.")
    ] = False

    def __post_init__(self) -> None:
        if self.faulty_only and (self.direction == "out" or set(self.layers) == {"m3ua"}):
            raise ValueError(
                "faulty messages are received TCAP and SCCP ones, so this filter leaves none"
            )


class TraceOptions(TraceFilter, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Traces in pcapng. `tcap-cluster trace on` overrides the filter, never the place or size."""

    enabled: Annotated[bool, Meta(description="Trace without being told to by a command.")] = False
    directory: Annotated[
        str,
        Meta(
            description="Where a node writes `CLUSTER-NODE.pcapng`; relative to its working"
            " directory.",
            min_length=1,
        ),
    ] = "traces"
    max_megabytes: Annotated[
        int,
        Meta(
            description="The most that a node's trace takes up. At half of it the file moves to"
            " `.pcapng.1`, replacing the one before.",
            ge=1,
            le=10_000,
        ),
    ] = 64
