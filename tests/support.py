"""What tests of every package need: the checkout, outside tools, the corpus, and waiting."""

import json
import shutil
from pathlib import Path

import pytest
import trio

ROOT = Path(__file__).resolve().parents[1]
PATIENCE_S = 60


def needed(tool):
    """The tool's path. Skips the test if there is none."""
    return shutil.which(tool) or pytest.skip(f"{tool} is not installed")


def expectations(corpus, protocol):
    """The corpus's messages of one protocol, each with its expected values."""
    return [json.loads(line) for line in (corpus / f"{protocol}.jsonl").read_text().splitlines()]


async def until(condition):
    """The condition's first true value."""
    with trio.fail_after(PATIENCE_S):
        while not (result := condition()):  # noqa: ASYNC110 (there is no event to wait on)
            await trio.sleep(0.002)
    return result
