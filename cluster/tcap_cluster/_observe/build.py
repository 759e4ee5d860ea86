"""Which build this is."""

import platform
from importlib import metadata
from importlib.machinery import ExtensionFileLoader
from importlib.util import find_spec


def version() -> str:
    """The version of the installed distribution."""
    return metadata.version("tcap-cluster")


def is_compiled() -> bool:
    """Whether the hot path runs as extension modules. It is compiled whole or not at all."""
    specification = find_spec("tcap_instance.tid")
    return specification is not None and isinstance(specification.loader, ExtensionFileLoader)


def build() -> str:
    """`compiled` or `interpreted`."""
    return "compiled" if is_compiled() else "interpreted"


def version_line() -> str:
    """What `--version` prints."""
    return f"tcap-cluster {version()} ({build()}, Python {platform.python_version()})"
