import io
import sys
from typing import NamedTuple

import pytest

from tcap_cluster._cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs a command line in this process."""

    def run(*words, stdin=b""):
        monkeypatch.setattr(sys, "argv", ["tcap-cluster", *map(str, words)])
        monkeypatch.setattr(sys, "path", sys.path.copy())
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(stdin))))
        with pytest.raises(SystemExit) as raised:
            main()
        return Outcome(raised.value.code, *capsys.readouterr())

    return run
