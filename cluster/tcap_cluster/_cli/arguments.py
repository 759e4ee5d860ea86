"""Arguments that several commands take."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from tcap_cluster._cli.hex_text import parse_hex
from tcap_cluster._errors import OperatorError
from tcap_instance.tid import TID_OCTETS_MAX

SettingsFile = Annotated[
    Path,
    typer.Option(
        "-c", "--config", metavar="FILE", envvar="TCAP_CLUSTER_CONFIG", help="The settings file."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def find_applications_near(settings_file: Path) -> None:
    """Let `app = "module:name"` name a module beside the settings, shadowing none."""
    sys.path.append(str(settings_file.absolute().parent))


def parse_tid(text: str) -> bytes:
    """The octets of a transaction ID that was typed or pasted."""
    try:
        octets = parse_hex(text)
    except ValueError:
        octets = b""
    if not 1 <= len(octets) <= TID_OCTETS_MAX:
        raise OperatorError(f"a TID is 1 to 4 octets in hex, such as 0a00001f, not {text!r}")
    return octets
