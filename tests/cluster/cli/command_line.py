import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import pytest

from tcap_cluster._cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def command(*words, stdin=b""):
    """Runs a `tcap-cluster` command line in this process, which saves starting another."""
    out, err = io.StringIO(), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(out), redirect_stderr(err):
        patch.setattr(sys, "argv", ["tcap-cluster", *map(str, words)])
        patch.setattr(sys, "path", sys.path.copy())
        patch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(stdin))))
        with pytest.raises(SystemExit) as raised:
            main()
    return Outcome(raised.value.code, out.getvalue(), err.getvalue())
