"""An owner must find a store that has come back within the lease in which others bid there."""

from itertools import pairwise

import pytest
import trio
import trio.testing

from tcap_replication.client import link
from tests.replication.client.harness import connected


@pytest.mark.parametrize(
    ("is_silent", "timeout_ms", "longest_ms"), [(False, 100, 25), (True, 1000, 1000 + link.TICK_MS)]
)
def test_attempts_follow_each_other_closely(monkeypatch, is_silent, timeout_ms, longest_ms):
    began_ms = []

    async def dial(address, tls):
        began_ms.append(round(trio.current_time() * 1000))
        if is_silent:
            await trio.sleep_forever()
        raise ConnectionRefusedError

    async def main():
        async with connected("redis://127.0.0.1/0", timeout_ms) as client:
            while len(began_ms) < 12:
                await client.push("list")

    monkeypatch.setattr(link, "dial", dial)
    trio.run(main, clock=trio.testing.MockClock(autojump_threshold=0))
    assert max(later - earlier for earlier, later in pairwise(began_ms)) <= longest_ms
