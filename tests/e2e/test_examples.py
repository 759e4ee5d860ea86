"""Each example's one command, with its real store, gateway, nodes and kill -9."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest

from tests.support import ROOT, needed

NAMES = [pytest.param("hlr", marks=pytest.mark.slow), "ussd", "prepaid", "remote"]


@contextmanager
def running(name):
    """In a process group of its own, so that all that it starts can be found."""
    command = [sys.executable, "-m", f"examples.{name}"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=ROOT, start_new_session=True, **pipes) as run:
        try:
            yield run
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)


@pytest.mark.parametrize("name", NAMES)
def test_it_prints_what_the_readme_shows_and_leaves_nothing_running(name):
    if name == "remote":
        needed("node")
    readme = (ROOT / "examples" / "README.md").read_text()
    shown = re.search(rf"\$ python -m examples\.{name}\n(.*?)```", readme, re.S)[1]

    with running(name) as run:
        output, errors = run.communicate(timeout=150)
        assert re.sub(r"kill -9 \d+", "kill -9 PID", output) == shown, errors
        assert run.returncode == 0, errors
        with pytest.raises(ProcessLookupError):
            os.killpg(run.pid, 0)
