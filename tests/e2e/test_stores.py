"""Whole clusters under load, on each kind of store, and on stores that misbehave."""

import re
from contextlib import contextmanager
from functools import partial

import pytest

from tcap_cluster._lab.workload import Workload
from tcap_instance.tcap.model import CONTINUE
from tcap_replication.embedded import Server, ShardedCluster, free_port
from tcap_replication.keys import ClusterKeys
from tests.replication.client.harness import certificate, needs_redis, tls_config
from tests.support import ROOT

CALLS = 200
COUNT = 2  # The probe's operation.
KEYS = ClusterKeys("lab")
MANUAL = ROOT / "docs" / "store.md"


def start_calls(lab):
    lab.network.start_load(Workload(kind="call", held=CALLS, steps=50, rate=1000, retry_ms=500))
    lab.wait(lambda: lab.network.tally().open >= CALLS, "the calls to open")
    sweep(lab)


def sweep(lab):
    lab.network.sweep()
    lab.wait(lambda: not lab.network.tally().unswept, "every open dialogue to be answered again")


@contextmanager
def fault(lab, victim="", lossy=True):
    lab.network.mark(victim, lossy)
    yield
    sweep(lab)
    lab.network.heal()


def kill_an_owner(lab):
    victim = min(lab.wait(lab.network.speakers, "a node to answer"))
    with fault(lab, victim):
        lab.kill(victim)


def assert_promises_kept(lab):
    lab.network.drain()
    lab.wait(lab.network.is_drained, "every dialogue to end")
    tally = lab.network.close_books()
    assert tally.breaches() == [], tally.evidence
    assert all(impact.survived == impact.open > 0 for impact in tally.impacts)


def is_accepting(lab):
    return lab.peer.dialogue().invoke(COUNT).message.kind == CONTINUE


def logs(lab):
    return "".join(node.log() for node in lab.nodes.values())


@needs_redis
def test_redis_7_over_tls_as_the_user_that_the_manual_gives(start_lab, tmp_path, monkeypatch):
    rule = re.search(r"^user hlr .*$", MANUAL.read_text(), re.MULTILINE)[0]
    monkeypatch.setenv("TCAP_CLUSTER_STORE_USERNAME", "hlr")
    monkeypatch.setenv("TCAP_CLUSTER_STORE_PASSWORD", "PASSWORD")
    public, private = certificate(tmp_path)
    files = {"tls_ca_file": public, "tls_certificate_file": public, "tls_key_file": private}
    port = free_port()
    with Server(rule, *tls_config(port, public, private), binary="redis-server") as server:
        settings = {"cluster": {"name": "hlr"}, "store": files}
        url = f"rediss://127.0.0.1:{port}"
        lab = start_lab("a", standby=["s", "t"], store=url, settings=settings, lease_ms=1000)
        start_calls(lab)
        kill_an_owner(lab)
        with fault(lab, lossy=False):
            lab.admin.switchover(min(lab.active()))
        assert lab.admin.records(0)
        assert_promises_kept(lab)
        assert b"user=hlr" in server.call("CLIENT", "LIST")
        assert server.call("ACL", "LOG") == []
        assert "PASSWORD" not in logs(lab)


@needs_redis
def test_a_redis_cluster_through_resharding_and_a_shard_failover(start_lab):
    store = partial(ShardedCluster, replicas=1, binary="redis-server")
    lab = start_lab("a", "b", standby=["s"], store=store, lease_ms=2000)
    start_calls(lab)
    log = KEYS.of_range(0).log
    assert lab.store.primary(log).call("EXISTS", log)

    with fault(lab, lossy=False):
        for key in (log, KEYS.of_range(1).log, KEYS.nodes):
            lab.store.move_slot(key)
    kill_an_owner(lab)

    with fault(lab):
        lab.store.fail_over(log)
    kill_an_owner(lab)
    assert_promises_kept(lab)


def test_two_clusters_share_a_store(start_lab):
    with Server() as server:
        start = partial(start_lab, "a", store=server.url, lease_ms=1000)
        labs = [
            start(standby=["s"], settings={"cluster": {"name": "hlr"}}),
            start(settings={"cluster": {"name": "hlr2"}}),
        ]
        for lab in labs:
            start_calls(lab)
        kill_an_owner(labs[0])
        sweep(labs[1])
        assert [lab.active() for lab in labs] == [{"s"}, {"a"}]
        for lab in labs:
            assert_promises_kept(lab)


def test_a_store_that_turns_read_only_or_evicts_is_named_and_corrupts_nothing(start_lab):
    lab = start_lab("a", standby=["s"], lease_ms=1000)
    start_calls(lab)
    policy = ("CONFIG", "SET", "maxmemory-policy")
    for spoil, mend, words in [
        (("REPLICAOF", "127.0.0.1", free_port()), ("REPLICAOF", "NO", "ONE"), "read-only replica"),
        ((*policy, "allkeys-lru"), (*policy, "noeviction"), "may evict keys"),
    ]:
        with fault(lab):
            lab.store.call(*spoil)
            lab.wait(lambda words=words: words in logs(lab), f"a node to say {words!r}")
            lab.store.call(*mend)
    kill_an_owner(lab)
    assert_promises_kept(lab)


def test_a_full_store_is_named_and_open_dialogues_go_on(start_lab):
    lab = start_lab("a", standby=["s"], lease_ms=1000)
    start_calls(lab)
    with fault(lab, lossy=False):
        lab.store.call("CONFIG", "SET", "maxmemory", 1)
        lab.wait(lambda: "maxmemory" in logs(lab), "a node to say that the store is full")
        lab.wait(lambda: not is_accepting(lab), "a new dialogue to be refused")
    kill_an_owner(lab)
    lab.store.call("CONFIG", "SET", "maxmemory", 0)
    lab.wait(lambda: is_accepting(lab), "a new dialogue to be accepted")
    assert_promises_kept(lab)


@pytest.mark.parametrize(
    ("config", "words"),
    [("maxmemory-policy allkeys-lru", "set it to noeviction"), ("requirepass x", "password")],
)
def test_a_node_does_not_start_on_an_unfit_store(start_lab, config, words):
    lab = start_lab(store=partial(Server, config))
    node = lab.launch("a")
    lab.wait(lambda: node.exit_code() is not None, "the node to give up")
    assert node.exit_code() != 0
    assert words in node.log()
    assert "Traceback" not in node.log()
