"""From a file to `Settings`, or to one line that says what is wrong with it."""

import re
import tomllib
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any, Final, TypeVar

import msgspec

from tcap_cluster._encoding import UNREADABLE, decode_text
from tcap_cluster._errors import OperatorError
from tcap_cluster._settings.diagnosis import diagnose, unreadable_setting
from tcap_cluster._settings.schema import Settings
from tcap_instance.point_code import parse_point_code
from tcap_instance.sccp.options import SccpOptions

FILE_OCTETS_MAX: Final = 16 << 20

Tables = TypeVar("Tables", bound=msgspec.Struct)

# TOML has no such value as 1-1-1, but that is how point codes are written. The other branches
# step over strings and comments.
_BARE_POINT_CODE: Final = re.compile(
    r'''"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*'''
    r"|(?<![\w.-])(?P<code>\d{1,3}-\d{1,3}-\d{1,3})(?![\w.-])"
)
_POSITION: Final = re.compile(r"\(at line (\d+), column (\d+)\)")


def load_settings(path: str | Path) -> Settings:
    """The settings in a TOML file. Raises OperatorError."""
    return load_as(path, Settings)


def parse_settings(text: str, source: str = "settings") -> Settings:
    """The settings in a TOML text, which errors call `source`. Raises OperatorError."""
    return _parse(text, source, Settings)


def load_as(path: str | Path, kind: type[Tables]) -> Tables:
    """Like `load_settings`, for a file that has other tables."""
    try:
        with open(path, "rb") as file:
            octets = file.read(FILE_OCTETS_MAX + 1)
    except OSError as error:
        raise OperatorError(f"cannot read the settings file {path}: {error.strerror}") from error
    if len(octets) > FILE_OCTETS_MAX:
        raise OperatorError(f"{path}: a settings file holds at most {FILE_OCTETS_MAX >> 20} MiB")
    return _parse(decode_text(octets), str(path), kind)


def _parse(text: str, source: str, kind: type[Tables]) -> Tables:
    text = _BARE_POINT_CODE.sub(lambda token: f'"{token[0]}"' if token["code"] else token[0], text)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise OperatorError(f"{source}: not valid TOML: nested too deeply") from None
    except ValueError as error:
        raise OperatorError(f"{source}: not valid TOML: {error}{_hint(text, error)}") from None
    if path := unreadable_setting(document):
        raise OperatorError(f"{source}: {path} is not UTF-8 text; save the file as UTF-8")
    _number_destinations(document)
    try:
        return msgspec.convert(document, kind)
    except msgspec.ValidationError:
        raise OperatorError(f"{source}: {diagnose(document, kind)}") from None


def _number_destinations(document: dict[str, Any]) -> None:
    """Turn a gateway's "1-1-1" into a number, which takes the width of its network's point codes.

    Whatever is amiss is left as it is, to be diagnosed with the rest.
    """
    with suppress(AttributeError, KeyError, TypeError, ValueError, msgspec.ValidationError):
        for gateway in document["gateways"]:
            network = document.get("networks", {}).get(gateway.get("network"), document)
            destinations = gateway.get("destinations", [])
            for index, written in enumerate(destinations):
                if isinstance(written, str):
                    bits = msgspec.convert(network["sccp"], SccpOptions).bits
                    destinations[index] = parse_point_code(written, bits)


def _hint(text: str, error: ValueError) -> str:
    """What is likely wrong where the parser stopped. The line is not shown: it can be secret."""
    position = _POSITION.search(str(error))
    if position is None:
        return ""
    line = text.split("\n")[int(position[1]) - 1]
    rest = line[int(position[2]) - 1 :]
    if UNREADABLE in line:
        return "; that line is not UTF-8 text, so save the file as UTF-8"
    if rest.startswith("```"):
        return "; remove the ``` fence"
    if not rest[:1].isascii():
        name = unicodedata.name(rest[0], "character").lower()
        return f"; retype the {name} (U+{ord(rest[0]):04X}) there in plain ASCII"
    if str(error).startswith("Invalid value") and rest[:1].isalpha():
        return "; strings need quotes, and true and false are in lower case"
    return ""
