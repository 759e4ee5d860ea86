"""Reads text as editors and shells on any system save it."""

import codecs
from typing import Final

_MARKS: Final = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
UNREADABLE: Final = "\N{REPLACEMENT CHARACTER}"


def encoding_of(start: bytes) -> str:
    """The encoding of a text that starts with these octets, and with a mark or in ASCII."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if start[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if start[:1] == b"\0" else "utf-8"


def decode_text(octets: bytes) -> str:
    """The text with plain line ends and no marks. What cannot be read becomes `UNREADABLE`."""
    text = octets.decode(encoding_of(octets), errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").replace("\n\ufeff", "\n").rstrip("\x1a")
