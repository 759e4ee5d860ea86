import contextlib
import socket
from dataclasses import replace
from http.client import HTTPConnection

import pytest
import trio
from prometheus_client.parser import text_string_to_metric_families

from tcap_cluster._gateways.status import GatewayStatus
from tcap_cluster._node.events import NodeEvent
from tcap_cluster._node.status import NodeCounters, NodeStatus
from tcap_cluster._observe import observer
from tcap_cluster._service.counters import Counters
from tcap_cluster._settings import parse_settings
from tcap_replication.embedded import free_port, wait_until
from tests.cluster.settings.sample import SAMPLE

GATEWAY = GatewayStatus(
    name='east "1"',
    state="inactive",
    associations=1,
    connects=2,
    received=3,
    sent=4,
    backlog_octets=5,
    unavailable=0,
    paths={"192.0.2.1": True, "192.0.2.2": False, "192.0.2.3": False},
)


class Watched:
    """An observer of made-up parts."""

    def __init__(self):
        self.port = free_port()
        self.observer = observer.Observer(parse_settings(SAMPLE), "a", f"127.0.0.1:{self.port}")
        self.counters = Counters()
        self.status = NodeStatus(
            ready=False,
            role="active",
            dialogues={3: 17},
            lag_ms={4: 250},
            backlog=0,
            overloaded=False,
            store_connected=True,
            ranges=2,
            ranges_without_owner=0,
            ranges_without_standby=1,
            standbys_ready=0,
            counters=NodeCounters(),
        )

    def run(self, test):
        async def main():
            async with trio.open_nursery() as nursery:
                await nursery.start(
                    self.observer.run,
                    lambda: self.status,
                    lambda: self.counters,
                    lambda: [GATEWAY],
                    lambda: {"no_route": 6},
                )
                await test()
                nursery.cancel_scope.cancel()

        trio.run(main)

    def get(self, path):
        with contextlib.closing(HTTPConnection("127.0.0.1", self.port, timeout=30)) as connection:
            connection.request("GET", path)
            reply = connection.getresponse()
            return reply.status, reply.read().decode()

    async def ask(self, path):
        return await trio.to_thread.run_sync(self.get, path)


@pytest.fixture
def watched(monkeypatch):
    monkeypatch.setattr(observer, "STALL_MIN_S", 60)
    return Watched()


def test_readiness_says_what_is_lacking(watched):
    async def test():
        assert await watched.ask("/readyz") == (503, "not ready: no gateway has made it active\n")
        watched.status = replace(watched.status, store_connected=False)
        assert await watched.ask("/readyz") == (503, "not ready: the store does not answer\n")
        assert await watched.ask("/healthz") == (200, "alive\n")
        watched.status = replace(watched.status, ready=True)
        assert await watched.ask("/readyz") == (200, "ready: active\n")

    watched.run(test)


def test_health_fails_while_the_event_loop_is_stalled(caplog):
    watched = Watched()

    async def test():
        wait_until(lambda: watched.get("/healthz")[0] == 503, "the stall to show")  # it blocks
        assert watched.get("/metrics")[1].startswith("stalled for")
        await trio.to_thread.run_sync(wait_until, lambda: watched.get("/healthz")[0] == 200, "life")

    watched.run(test)
    assert "the event loop stalled" in caplog.text


def test_metrics_show_what_the_parts_counted(watched):
    watched.counters.received.messages[2] = 7
    watched.counters.sent.count_abort("resource_limitation")
    for duration_us in (100, 101, 2_000_000):
        watched.status.counters.commits.observe(duration_us)
    watched.observer.report(NodeEvent.BACKLOG_FULL, "")
    values = {}

    async def test():
        for family in text_string_to_metric_families((await watched.ask("/metrics"))[1]):
            for name, labels, value, *_ in family.samples:
                if name.startswith("tcap_"):
                    assert (labels.pop("cluster"), labels.pop("node")) == ("hlr", "a")
                values[name, *sorted(labels.values())] = value

    watched.run(test)
    expected = {
        ("tcap_messages_total", "begin", "in"): 7,
        ("tcap_messages_total", "begin", "out"): 0,
        ("tcap_aborts_total", "out", "resource_limitation"): 1,
        ("tcap_aborts_total", "in", "resource_limitation"): 0,
        ("tcap_dialogues_open", "3"): 17,
        ("tcap_replication_lag_seconds", "4"): 0.25,
        ("tcap_commit_duration_seconds_bucket", "0.0001"): 1,
        ("tcap_commit_duration_seconds_bucket", "1.0"): 2,
        ("tcap_commit_duration_seconds_bucket", "+Inf"): 3,
        ("tcap_commit_duration_seconds_sum",): 2.000201,
        ("tcap_messages_dropped_total", "backlog_full", "node"): 1,
        ("tcap_messages_dropped_total", "gateway", "no_route"): 6,
        ("tcap_events_total", "backlog_full", "discard", "node"): 1,
        ("tcap_gateway_state", 'east "1"', "inactive"): 1,
        ("tcap_gateway_state", "active", 'east "1"'): 0,
        ("tcap_gateway_paths", "down", 'east "1"'): 2,
    }
    assert {key: values[key] for key in expected} == expected


def test_systemd_hears_ready_once_and_then_the_watchdog(watched, monkeypatch):
    async def test():
        with trio.socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            await manager.bind(f"\0tcap-test-{watched.port}")
            monkeypatch.setenv("NOTIFY_SOCKET", f"@tcap-test-{watched.port}")
            await trio.sleep(2 * observer.TICK_S)  # time to speak too soon
            watched.status = replace(watched.status, ready=True)
            assert await manager.recv(999) == b"READY=1\nWATCHDOG=1\nSTATUS=ready: active"
            assert await manager.recv(999) == b"WATCHDOG=1\nSTATUS=ready: active"

    watched.run(test)
