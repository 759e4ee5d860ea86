"""What is forwarded is served once, in order, whatever happens to the owner."""

from tcap_replication.entry import FORMAT
from tcap_replication.inbox import BATCH_ITEMS_MAX, BATCHES_MAX, encode_batch
from tests.replication.bench import KEYS


def inbox_length(bench):
    return bench.server.call("XLEN", KEYS.inbox)


def test_items_are_served_in_order_and_then_trimmed(bench):
    owner, other = bench.owner(), bench.party()
    items = list(range(3 * BATCH_ITEMS_MAX))
    for item in items:
        other.sender.add(item, 1)
    bench.wait(lambda: len(owner.served) == len(items) and inbox_length(bench) == 0)
    assert (owner.served, other.sender.number) == (items, 3)


def test_a_batch_appended_twice_is_served_once_even_by_a_successor(bench):
    owner, other, standby = bench.owner(), bench.party(), bench.standby()
    other.sender.add("once", 4)
    bench.wait(lambda: inbox_length(bench) == 1)
    other.store.cut_off(300)
    bench.wait(lambda: inbox_length(bench) == 0)
    owner.process.kill()
    bench.wait(lambda: inbox_length(bench) == 1)
    standby.take()
    bench.wait(lambda: inbox_length(bench) == 0)
    assert (owner.served, standby.served, other.sender.pending) == (["once"], [], 0)


def test_what_the_owner_served_but_did_not_commit_is_served_by_its_successor(bench):
    owner, other, standby = bench.owner(), bench.party(), bench.standby()
    bench.wait(lambda commits=owner.commits: owner.commits > commits)
    owner.process.kill_after(0)
    other.sender.add("again", 5)
    other.advance()
    standby.take()
    bench.wait(lambda: standby.served)
    assert owner.served == standby.served == ["again"]


def test_a_full_inbox_refuses_and_loses_nothing(bench):
    fill = "for n = 1, ARGV[1] do redis.call('XADD', KEYS[1], '0-' .. n, ARGV[2], ARGV[3]) end"
    bench.server.call("EVAL", fill, 1, KEYS.inbox, BATCHES_MAX, FORMAT, encode_batch(99, 1, ["a"]))
    other = bench.party()
    other.sender.add("b", 1)
    bench.wait(lambda: other.errors)
    assert (str(other.errors[0]), inbox_length(bench)) == (f"{KEYS.inbox} is full", BATCHES_MAX)
    owner = bench.owner()
    bench.wait(lambda: owner.served == ["a", "b"])


def test_a_new_stores_lower_ids_are_read(bench):
    owner, other = bench.owner(), bench.party()
    other.sender.add("before", 1)
    bench.wait(lambda: owner.served)
    bench.server.fail(down_ms=10, skew_us=-3_600_000_000)
    other.sender.add("after", 1)
    bench.wait(lambda: owner.served == ["before", "after"])


def test_a_damaged_batch_is_reported_and_passed_over(bench):
    owner, other = bench.owner(), bench.party()
    bench.server.call("XADD", KEYS.inbox, "0-1", FORMAT, b"\xc1")
    other.sender.add("fine", 4)
    bench.wait(lambda: owner.served and inbox_length(bench) == 0)
    assert [type(error).__name__ for error in owner.errors] == ["UnreadableBatch"]


def test_a_failover_between_two_reads_is_noticed(bench):
    owner, other = bench.owner(), bench.party()
    bench.server.cut_off_replica()
    other.sender.add("lost with the primary", 1)
    bench.wait(lambda: inbox_length(bench) == 1)
    owner.process.freeze(100)
    bench.run(20)
    bench.server.fail(down_ms=10, skew_us=-3_600_000_000)
    other.sender.add("under a lower ID", 1)
    bench.wait(lambda: "under a lower ID" in owner.served)
