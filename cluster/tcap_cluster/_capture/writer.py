"""Writes MSUs to a pcapng file of bounded size that only its owner can read."""

import os
import struct
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Final

from tcap_cluster._capture import trace_format
from tcap_cluster._capture.files import (
    BYTE_ORDER_MAGIC,
    COMMENT_OPTION,
    ENHANCED_PACKET,
    FLAGS_OPTION,
    INBOUND,
    INTERFACE,
    OUTBOUND,
    SECTION,
)
from tcap_instance.point_code import usual_bits

_MAX_COMMENT_CHARACTERS: Final = 1024


class CaptureWriter:
    """A trace in two files, which together never exceed `max_octets`.

    When `path` is half of that, it takes the place of the older file, whose name ends in ".1". So
    does a trace that is at `path` to begin with. Every method can raise OSError.
    """

    def __init__(self, path: Path, max_octets: int) -> None:
        self._path = path
        self._older = path.with_name(path.name + ".1")
        self._file_octets = max_octets // 2
        self._file = self._start_file()

    def write(
        self,
        msu: bytes,
        at_us: int,
        *,
        outbound: bool,
        variant: str = "itu",
        bits: int | None = None,
        comment: str = "",
    ) -> None:
        """Adds an MSU, unless it is too long for a file of its own."""
        bits = bits or usual_bits(variant)
        shown = trace_format.packets(msu, variant, bits, comment[:_MAX_COMMENT_CHARACTERS])
        self._append(b"".join(_packet(octets, at_us, outbound, text) for octets, text in shown))

    def write_m3ua(self, message: bytes, at_us: int, *, outbound: bool, comment: str = "") -> None:
        """Adds a whole M3UA message, for those that hold no MSU."""
        octets = trace_format.m3ua_packet(message)
        self._append(_packet(octets, at_us, outbound, comment[:_MAX_COMMENT_CHARACTERS]))

    def flush(self) -> None:
        self._file.flush()

    def close(self) -> None:
        self._file.close()

    def _append(self, blocks: bytes) -> None:
        if len(_HEADER) + len(blocks) > self._file_octets:
            return
        if self._size + len(blocks) > self._file_octets:
            self._file.close()
            self._file = self._start_file()
        self._file.write(blocks)
        self._size += len(blocks)

    def _start_file(self) -> BinaryIO:
        with suppress(FileNotFoundError):
            if self._path.is_dir():
                raise IsADirectoryError(f"{self._path} is a folder")
            self._path.replace(self._older)
        # Created anew, so that it neither follows a link nor inherits an old file's mode
        descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        file = os.fdopen(descriptor, "wb")
        file.write(_HEADER)
        file.flush()
        self._size = len(_HEADER)
        return file


def _padded(octets: bytes) -> bytes:
    return octets + bytes(-len(octets) % 4)


def _block(kind: int, body: bytes) -> bytes:
    length = struct.pack("<I", len(body) + 12)
    return struct.pack("<I", kind) + length + body + length


def _option(code: int, value: bytes) -> bytes:
    return struct.pack("<HH", code, len(value)) + _padded(value)


def _packet(octets: bytes, at_us: int, outbound: bool, comment: str) -> bytes:
    head = struct.pack("<5I", 0, *divmod(at_us, 1 << 32), len(octets), len(octets))
    options = _option(FLAGS_OPTION, struct.pack("<I", OUTBOUND if outbound else INBOUND))
    if comment:
        options += _option(COMMENT_OPTION, comment.encode(errors="replace"))
    return _block(ENHANCED_PACKET, head + _padded(octets) + options + _option(0, b""))


# A section of version 1.0 and unknown length, and one interface with no snapshot length
_HEADER: Final = _block(SECTION, struct.pack("<IHHq", BYTE_ORDER_MAGIC, 1, 0, -1)) + _block(
    INTERFACE, struct.pack("<HHI", trace_format.LINK_TYPE, 0, 0)
)
