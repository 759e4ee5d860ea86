"""A store that comes back empty or behind is rewritten from the newest copy."""

from tcap_replication.compaction import STEP_REWRITING
from tcap_replication.scripts import CLAIM, COMMIT
from tests.replication.bench import KEYS, LEASE_MS

MANY = {key: b"%d" % key for key in range(3 * STEP_REWRITING)}


def lose_tail(bench, owner, records):
    bench.server.cut_off_replica()
    owner.commit(records)
    bench.run(50)
    bench.server.fail(down_ms=50)


def test_the_live_owner_wins_a_tie_and_rewrites_all(bench):
    owner, standby = bench.owner(MANY), bench.standby()
    bench.server.fail(down_ms=50)
    owner.change({0: b"meanwhile"}, ["held"])
    bench.wait(lambda: owner.rewrites and not owner.writer.is_rewriting())
    assert (standby.writer, owner.sent) == (None, ["held"])
    assert bench.standby().records == {**MANY, 0: b"meanwhile"}


def test_nobody_takes_an_empty_store_for_one_lease(bench):
    owner, newcomer = bench.owner({1: b"one"}), bench.party()
    owner.store.cut_off(LEASE_MS * 3 // 4)
    bench.server.fail(down_ms=10)
    newcomer.take(wait=False)
    bench.wait(lambda: owner.rewrites)
    bench.wait(lambda: newcomer.records == {1: b"one"})
    assert newcomer.writer is None


def test_with_the_owner_dead_too_the_newest_copy_wins(bench):
    owner, stale, fresh = bench.owner({1: b"old"}), bench.standby(), bench.standby()
    stale.process.freeze(170)
    bench.run(20)  # a read that it has already written must not find the new record
    owner.commit({1: b"new"})
    bench.wait(lambda: fresh.records == {1: b"new"})
    owner.process.kill()
    bench.server.fail(down_ms=10)
    stale.take(wait=False)
    bench.wait(lambda: fresh.writer)
    assert stale.writer is None
    bench.wait(lambda: stale.records == {1: b"new"})


def test_a_lost_tail_is_noticed_and_made_good(bench):
    owner = bench.owner({1: b"one", 2: b"two"})
    lose_tail(bench, owner, {1: None, 3: b"three"})
    bench.wait(lambda: owner.rewrites and not owner.writer.is_rewriting())
    assert bench.standby().records == {2: b"two", 3: b"three"}


def test_a_standby_makes_good_a_tail_that_was_lost_with_its_owner(bench):
    owner, standby = bench.owner({1: b"one"}), bench.standby()
    lose_tail(bench, owner, {1: b"newer"})
    owner.process.kill()
    newcomer = bench.party()
    newcomer.take(wait=False)
    bench.wait(lambda: standby.writer)
    bench.wait(lambda: newcomer.records == {1: b"newer"})


def test_a_claim_in_mid_rewrite_merges_both_copies_and_finishes_it(bench):
    owner, standby = bench.owner(MANY), bench.standby()
    bench.server.fail(down_ms=10)
    bench.wait(lambda: owner.rewrites and bench.log_length() == 2)
    owner.process.kill()
    standby.take()
    assert standby.records == MANY
    bench.wait(lambda: not standby.writer.is_rewriting())
    assert bench.standby().records == MANY


def test_a_copy_that_has_seen_only_part_of_a_rewrite_is_not_ready(bench):
    owner = bench.owner(MANY)
    bench.server.fail(down_ms=10)
    bench.wait(lambda: owner.rewrites and bench.log_length() == 2)
    owner.process.kill()
    newcomer = bench.party()
    assert not bench.run(3 * LEASE_MS, newcomer.follower.is_ready)


def test_a_claim_on_a_primary_that_was_cut_off_outranks_nobody(bench):
    owner, rival = bench.owner({1: b"one"}), bench.standby()
    owner.process.freeze(2 * LEASE_MS)
    bench.run(LEASE_MS // 2)
    bench.server.waits_for_replica = True
    bench.server.cut_off_replica()
    rival.take(wait=False)
    bench.wait(lambda: bench.server.call("HGET", KEYS.owner, "node") == b"n2")
    rival.wants = False
    bench.run(100)
    bench.server.fail(down_ms=10)
    bench.run(3 * LEASE_MS)
    owner.commit({1: b"goes on"})
    bench.wait(lambda: rival.records == {1: b"goes on"})
    assert (rival.writer, owner.rewrites) == (None, 0)


def test_a_new_epoch_is_higher_though_the_new_stores_clock_is_behind(bench):
    owner = bench.owner()
    epoch = owner.writer.epoch
    bench.server.fail(down_ms=10, skew_us=-3_600_000_000)
    bench.wait(lambda: owner.rewrites)
    assert owner.writer.epoch == epoch + 1


def test_a_range_is_not_released_into_a_store_that_has_lost_it(bench):
    owner = bench.owner({1: b"one"})
    bench.server.call("FLUSHDB")
    owner.writer.hand_over(0)
    bench.wait(lambda: owner.release)
    owner.process.kill()
    assert bench.standby().records == {1: b"one"}


def replay(bench, script, wanted):
    """Gives a function that runs the last such request again, as if it had been held up."""
    run, seen = bench.server.run, []

    def record(which, keys, arguments):
        if which is script and wanted(arguments):
            seen.append((which, keys, arguments))
        return run(which, keys, arguments)

    bench.server.run = record
    return lambda: run(*seen[-1])


def test_an_owner_is_not_fenced_by_a_late_copy_of_its_own_bid(bench):
    owner = bench.owner({1: b"one"})
    bid_again, rewriting = replay(bench, CLAIM, lambda arguments: True), owner.rewriting

    def bid_again_first():
        if not owner.rewrites:
            assert bid_again()[0] == b"granted"
        rewriting()

    owner.rewriting = bid_again_first
    bench.server.fail(down_ms=10)
    bench.wait(lambda: owner.deposition or (owner.rewrites and not owner.writer.is_rewriting()))
    assert owner.deposition is None
    assert bench.standby().records == {1: b"one"}


def test_a_late_copy_of_the_first_commit_of_a_rewrite_is_refused(bench):
    owner = bench.owner({1: b"one"})
    commit_again = replay(bench, COMMIT, lambda arguments: arguments[4] == "")
    bench.server.fail(down_ms=10)
    bench.wait(lambda: owner.rewrites and not owner.writer.is_rewriting())
    owner.commit({1: b"newer"})
    assert commit_again() == [b"behind"]
    assert bench.standby().records == {1: b"newer"}
