"""Each example's one command, with its real store, gateway, nodes and kill -9."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
NAMES = ["hlr", "ussd", "prepaid", "remote"]


@pytest.fixture(scope="module")
def runs():
    """They mostly wait, so all run at once, each in a process group of its own."""

    def end(run):
        with suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)

    with ExitStack() as stack:
        runs = {}
        for name in NAMES:
            command = [sys.executable, "-m", f"examples.{name}"]
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            run = subprocess.Popen(command, cwd=ROOT, start_new_session=True, **pipes)
            runs[name] = stack.enter_context(run)
            stack.callback(end, runs[name])
        yield runs


@pytest.mark.parametrize("name", NAMES)
def test_it_prints_what_the_readme_shows_and_leaves_nothing_running(runs, name):
    if name == "remote" and shutil.which("node") is None:
        pytest.skip("the JavaScript worker needs Node.js, and `node` is not installed")
    readme = (ROOT / "examples" / "README.md").read_text()
    shown = re.search(rf"\$ python -m examples\.{name}\n(.*?)```", readme, re.S)[1]

    output, errors = runs[name].communicate(timeout=150)
    assert re.sub(r"kill -9 \d+", "kill -9 PID", output) == shown, errors
    assert runs[name].returncode == 0, errors
    with pytest.raises(ProcessLookupError):
        os.killpg(runs[name].pid, 0)
