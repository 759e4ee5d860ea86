"""Signalling point codes as people write them: 2057, or 1-1-1."""

from typing import Final

# Zone, area and point for ITU (Q.708); network, cluster and member for ANSI and China.
_FIELD_BITS: Final = {14: (3, 8, 3), 24: (8, 8, 8)}


def usual_bits(variant: str) -> int:
    """The width of a point code, where no setting gives it."""
    return 24 if variant == "ansi" else 14


def parse_point_code(value: int | str, bits: int) -> int:
    """The point code of 14 or 24 bits that `value` names. Raises ValueError if there is none."""
    parts = [part.strip() for part in str(value).split("-")]
    widths = (bits,) if len(parts) == 1 else _FIELD_BITS[bits]
    if len(parts) != len(widths) or not all(part.isascii() and part.isdigit() for part in parts):
        raise ValueError(f"{value!r} is not a point code: write it as 2057 or as 1-1-1")
    point_code = 0
    for part, width in zip(parts, widths, strict=True):
        if int(part) >> width:
            highest = (1 << bits) - 1
            raise ValueError(
                f"point code {value} does not fit {bits} bits: "
                f"the highest is {highest}, or {format_point_code(highest, bits)}"
            )
        point_code = point_code << width | int(part)
    return point_code


def format_point_code(point_code: int, bits: int) -> str:
    """The form with dashes."""
    _, middle, low = _FIELD_BITS[bits]
    upper, third = divmod(point_code, 1 << low)
    first, second = divmod(upper, 1 << middle)
    return f"{first}-{second}-{third}"
