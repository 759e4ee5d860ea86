"""Commit then send, and what a claim does to the owner before it."""

from tests.replication.bench import KEYS, LEASE_MS


def test_a_message_leaves_only_after_its_entry_is_in_the_store(bench):
    owner = bench.owner()
    owner.change({1: b"one"}, ["hello"])
    assert owner.sent == []
    bench.wait(lambda: owner.sent)
    assert b"hello" in bench.server.call("XREVRANGE", KEYS.log, "+", "-", "COUNT", 1)[0][1][1]


def test_a_successor_has_the_records_and_the_cursor(bench):
    owner, standby = bench.owner({1: b"one", 2: b"two"}), bench.standby()
    owner.writer.cursor = 77
    owner.commit({1: None, 2: b"changed", 3: b"three"})
    owner.process.kill()
    standby.take()
    assert standby.records == {2: b"changed", 3: b"three"}
    assert standby.writer.cursor == 77
    assert standby.writer.epoch > owner.writer.epoch


def test_a_key_that_ends_and_begins_again_in_one_commit_lives(bench):
    owner, standby = bench.owner({1: b"old"}), bench.standby()
    owner.writer.journal.delete(1)
    owner.commit({1: b"new"})
    bench.wait(lambda: standby.records == {1: b"new"})


def test_a_live_lease_cannot_be_claimed(bench):
    bench.owner()
    rival = bench.standby()
    rival.take(wait=False)
    bench.run(10 * LEASE_MS)
    assert rival.writer is None


def test_of_two_claims_one_wins(bench):
    owner, rivals = bench.owner(), [bench.standby(), bench.standby()]
    owner.process.kill()
    for rival in rivals:
        rival.take(wait=False)
    bench.run(5 * LEASE_MS)
    assert [rival.writer is not None for rival in rivals].count(True) == 1


def test_a_retried_commit_applies_once_and_sends_once(bench):
    owner = bench.owner()
    length = bench.log_length()
    owner.change({1: b"one"}, ["hello"])
    bench.wait(lambda: bench.log_length() > length)
    owner.store.break_connection()
    bench.wait(lambda: owner.sent)
    assert (owner.sent, bench.log_length()) == (["hello"], length + 1)


def test_a_deposed_owner_sends_nothing_and_returns_its_inputs(bench):
    owner, standby = bench.owner({1: b"one"}), bench.standby()
    owner.store.cut_off(3 * LEASE_MS)
    owner.change({1: b"stale"}, ["never"], inputs=["first"])
    owner.change(inputs=["second"])
    standby.take()
    bench.wait(lambda: owner.deposition)
    assert owner.deposition == (["first", "second"], 0)
    assert owner.sent == []
    assert standby.records == {1: b"one"}


def test_refused_is_not_uncommitted(bench):
    """The entry went in, its reply was lost, and the retry is fenced: the input has been served."""
    owner, standby = bench.owner(), bench.standby()
    bench.wait(lambda commits=owner.commits: owner.commits > commits)
    length = bench.log_length()
    owner.change({1: b"one"}, ["reply"], inputs=["served"])
    bench.wait(lambda: bench.log_length() > length)
    owner.store.cut_off(3 * LEASE_MS)
    owner.change(inputs=["not served"])
    standby.take()
    bench.wait(lambda: owner.deposition)
    assert owner.deposition == (["not served"], 0)
    assert (owner.sent, standby.in_doubt, standby.records) == ([], ["reply"], {1: b"one"})


def test_inputs_are_dropped_and_counted_when_the_store_cannot_tell(bench):
    owner, standby = bench.owner(), bench.standby()
    bench.wait(lambda commits=owner.commits: owner.commits > commits)
    owner.store.cut_off(3 * LEASE_MS)
    owner.change(inputs=["perhaps"])
    standby.take()
    bench.server.call("HDEL", KEYS.owner, "closed")
    bench.wait(lambda: owner.deposition)
    assert owner.deposition == ([], 1)


def test_nothing_is_sent_on_a_lease_that_has_run_out(bench):
    owner, standby = bench.owner(), bench.standby()
    bench.wait(lambda commits=owner.commits: owner.commits > commits)
    owner.change({1: b"one"}, ["late"])
    owner.process.freeze(3 * LEASE_MS)
    standby.take()
    bench.wait(lambda: owner.deposition)
    assert (owner.sent, standby.in_doubt) == ([], ["late"])


def test_a_message_held_for_its_lease_leaves_once_that_is_renewed(bench):
    owner = bench.owner()
    owner.change({1: b"one"}, ["late"])
    owner.process.freeze(3 * LEASE_MS)
    bench.wait(lambda: owner.sent)
    assert owner.sent == ["late"]


def test_only_messages_not_known_to_have_left_are_in_doubt(bench):
    owner, standby = bench.owner(), bench.standby()
    owner.commit(messages=["gone"])
    bench.run(100)
    owner.gateway_is_stalled = True
    owner.commit(messages=["stuck"])
    bench.run(LEASE_MS)
    owner.process.kill()
    standby.take()
    assert standby.in_doubt == ["stuck"]


def test_a_handover_leaves_nothing_in_doubt_and_needs_no_lease_to_pass(bench):
    owner, standby = bench.owner(), bench.standby()
    owner.change({1: b"one"}, ["last"])
    owner.writer.hand_over(standby.session.boot)
    bench.wait(lambda: owner.release)
    standby.take(wait=False)
    assert bench.run(LEASE_MS // 4, lambda: standby.writer)
    assert (owner.sent, standby.in_doubt) == (["last"], [])
    assert standby.records == owner.release.records == {1: b"one"}


def test_an_entry_of_an_unknown_format_is_named_and_nothing_is_taken(bench):
    owner, standby = bench.owner(), bench.standby()
    owner.process.kill()
    bench.run(50)
    bench.server.call("XADD", KEYS.log, f"{owner.writer.epoch}-999", "v9", "?")
    bench.wait(lambda: standby.errors)
    standby.take(wait=False)
    bench.run(3 * LEASE_MS)
    assert "unknown format b'v9'" in str(standby.errors[0])
    assert standby.writer is None
