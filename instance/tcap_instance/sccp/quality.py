"""How a message is to be carried."""

from typing import Annotated, Self

from msgspec import Meta, Struct

from tcap_instance.sccp.formats import (
    CLASS_1,
    FIXED_SLS,
    PRIORITY_SHIFT,
    RETURN_OPTION,
    ROUTING_KEY_SHIFT,
    SLS_SHIFT,
)

MAX_ROUTING_KEY = 0xFFFF
_HIGHEST = {"priority": 3, "sls": 0xFF, "routing_key": MAX_ROUTING_KEY}


class QualityOfService(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How SCCP is to carry a message. What is left out keeps its default."""

    return_on_error: Annotated[
        bool | None, Meta(description="Ask for undeliverable messages back. On unless set.")
    ] = None
    in_sequence: Annotated[
        bool | None,
        Meta(description="Protocol class 1, which keeps order, rather than 0. On unless set."),
    ] = None
    priority: Annotated[int | None, Meta(description="MTP priority, 0 to 3. 0 unless set.")] = None
    sls: Annotated[
        int | None,
        Meta(description="A fixed link selection, 0 to 255. Unless set, each dialogue picks one."),
    ] = None
    routing_key: Annotated[
        int | None, Meta(description="Prefer the routes that have this key, 1 to 65535.")
    ] = None

    def __post_init__(self) -> None:
        for name, highest in _HIGHEST.items():
            value = getattr(self, name)
            if value is not None and not 0 <= value <= highest:
                raise ValueError(f"{name} must be 0 to {highest}, not {value}")

    def over(self, base: int) -> int:
        """The packed quality `base`, with what is set here put in its place."""
        for value, lowest_bit, highest in (
            (self.return_on_error, RETURN_OPTION, 1),
            (self.in_sequence, CLASS_1, 1),
            (self.priority, 1 << PRIORITY_SHIFT, 3),
            (self.sls, 1 << SLS_SHIFT, 0xFF),
            (self.routing_key, 1 << ROUTING_KEY_SHIFT, MAX_ROUTING_KEY),
        ):
            if value is not None:
                base = base & ~(highest * lowest_bit) | value * lowest_bit
        return base if self.sls is None else base | FIXED_SLS

    @classmethod
    def unpack(cls, quality: int) -> Self:
        """What a packed quality says."""
        return cls(
            return_on_error=bool(quality & RETURN_OPTION),
            in_sequence=bool(quality & CLASS_1),
            priority=quality >> PRIORITY_SHIFT & 3,
            sls=quality >> SLS_SHIFT & 0xFF if quality & FIXED_SLS else None,
            routing_key=quality >> ROUTING_KEY_SHIFT or None,
        )
