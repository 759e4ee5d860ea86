"""`tcap-cluster decode`: TCAP messages from hex or from a capture."""

import io
import os
import re
import sys
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Annotated, Final

import msgspec
import typer

from tcap_cluster._capture.reader import Captured, describe_m3ua, is_capture, read_capture
from tcap_cluster._cli.arguments import AsJson
from tcap_cluster._cli.hex_text import parse_hex
from tcap_cluster._cli.output import print_json, tree
from tcap_cluster._encoding import decode_text, encoding_of
from tcap_cluster._errors import OperatorError
from tcap_instance.errors import DecodeError
from tcap_instance.sccp.describe import Description
from tcap_instance.tcap.describe import describe

LINE_CHARACTERS_MAX: Final = 1 << 20
M3UA_DATA: Final = bytes([1, 0, 1, 1])  # RFC 4666 3.1: version, spare, class and type
_FILE_NAME: Final = re.compile(r"/|(cap|capng|\.txt)(\.\d+)?\Z", re.IGNORECASE)

Fields = dict[str, object]


def decode(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="HEX... | - | CAPTURE",
            help="Messages in hex; `-` or a text file for one a line; or a pcap or pcapng file.",
        ),
    ],
    as_json: AsJson = False,
) -> None:
    """Decode ITU and ANSI TCAP messages.

    Exits 1 if any could not be decoded.
    """
    count = failures = 0
    for source in _regrouped(sources, as_json):
        for fields in _from_source(source):
            if as_json:
                print_json(fields)
            else:
                print("\n" * (count > 0) + "\n".join(tree(fields)), flush=True)
            count += 1
            failures += "error" in fields
    if not count:
        print("no TCAP messages were found", file=sys.stderr)
    raise typer.Exit(1 if failures else 0)


def _regrouped(sources: list[str], as_json: bool) -> list[str]:
    """The arguments, or one if the shell has split a message at its spaces."""
    whole = " ".join(sources)
    if not all(sources) or "-" in sources or any(map(_is_file, sources)):
        return sources
    split = "error" in _from_hex(sources[0]) and "error" not in _from_hex(whole)
    # A person who pastes a faulty message wants its fault. A program counts the answers.
    by_octet = not as_json and all(len(source) == 2 for source in sources)
    return [whole] if split or by_octet else sources


def _is_file(source: str) -> bool:
    """Whether it is one, or is meant to be. The text column of a hex dump can look like a path."""
    return os.path.exists(source) or (_FILE_NAME.search(source) is not None and "  " not in source)


def _from_source(source: str) -> Iterator[Fields]:
    if source == "-":
        if sys.stdin is None:
            raise OperatorError("standard input is closed")
        assert isinstance(sys.stdin.buffer, io.BufferedReader)
        if not sys.stdin.closed:  # as it is once it has been read
            yield from _from_stream(sys.stdin.buffer)
    elif _is_file(source):
        try:
            with open(source, "rb") as stream:
                yield from _one_wrapped_message(stream) or _from_stream(stream)
        except OSError as error:
            raise OperatorError(f"cannot read {source}: {error.strerror}") from error
    else:
        yield _from_hex(source)


def _one_wrapped_message(file: io.BufferedReader) -> list[Fields]:
    """The message of a file that holds a single one, over any number of lines."""
    if not file.seekable():
        return []
    fields = _from_hex(decode_text(file.read(LINE_CHARACTERS_MAX)))
    file.seek(0)
    return [] if "error" in fields else [fields]


def _from_stream(stream: io.BufferedReader) -> Iterator[Fields]:
    start = stream.peek(4)[:4]
    if is_capture(start):
        try:
            yield from map(_from_captured, read_capture(stream))
        except DecodeError as error:
            yield {"error": f"the capture is damaged: {error}"}
        return
    if start.startswith(b"\x1f\x8b"):
        raise OperatorError("this is compressed: try zcat FILE | tcap-cluster decode -")
    text = io.TextIOWrapper(stream, encoding_of(start), errors="replace")
    while line := text.readline(LINE_CHARACTERS_MAX):
        if "\0" in line or len(line) == LINE_CHARACTERS_MAX:
            raise OperatorError("this is neither pcap nor pcapng, nor text with one message a line")
        if message := line.partition("#")[0].strip("\ufeff\x1a").strip():
            yield _from_hex(message)


def _from_hex(text: str) -> Fields:
    try:
        octets = parse_hex(text)
        if octets.startswith(M3UA_DATA) and (sccp := describe_m3ua(octets)):
            return _envelope(sccp) | describe(sccp.data)
        return describe(octets)
    except ValueError as error:
        return {"error": str(error)}


def _from_captured(captured: Captured) -> Fields:
    fields: Fields = {
        "frame": captured.frame,
        "time": _time(captured.at_us),
        "direction": {True: "out", False: "in", None: None}[captured.outbound],
        "comment": captured.comment or None,
    } | _envelope(captured.sccp)
    if captured.problem:
        return fields | {"error": captured.problem}
    try:
        return fields | describe(captured.tcap)
    except DecodeError as error:
        return fields | {"error": str(error), "hex": captured.tcap.hex()}


def _envelope(sccp: Description | None) -> Fields:
    if sccp is None:
        return {"sccp": None}
    fields = msgspec.to_builtins(sccp)
    del fields["data"]
    return {"sccp": fields}


def _time(at_us: int) -> str | None:
    try:
        return (datetime.fromtimestamp(0, UTC) + timedelta(microseconds=at_us)).isoformat()
    except OverflowError:
        return None
