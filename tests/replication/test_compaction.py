"""The log stays short, and whole."""

from tcap_replication.compaction import GROWTH_MIN, RETENTION_MS
from tests.replication.bench import KEYS

LONG_LIVED = dict.fromkeys(range(1000, 3000), b"quiet")


def churn(bench, owner, milliseconds):
    """Change a few keys again and again. Returns the log's length at its longest."""
    longest = 0
    for turn in range(milliseconds // 20):
        owner.change(dict.fromkeys(range(GROWTH_MIN // 16), b"%d" % turn))
        bench.run(20)
        longest = max(longest, bench.log_length())
    return longest


def test_the_log_stops_growing_and_keeps_long_lived_records(bench):
    owner = bench.owner(LONG_LIVED)
    early = churn(bench, owner, 3 * RETENTION_MS)
    assert churn(bench, owner, 5 * RETENTION_MS) < 1.2 * early
    owner.commit()
    assert bench.standby().records == owner.records
    assert owner.records.items() >= LONG_LIVED.items()


def test_a_reader_behind_the_trim_starts_over_and_drops_what_has_ended(bench):
    owner, standby = bench.owner({**LONG_LIVED, 5000: b"brief"}), bench.standby()
    standby.process.freeze(4 * RETENTION_MS)
    bench.run(100)
    owner.commit({5000: None})
    churn(bench, owner, 4 * RETENTION_MS)
    bench.wait(lambda: standby.records == owner.records and standby.follower.is_ready())
    assert 5000 not in standby.records


def test_messages_in_doubt_are_not_trimmed(bench):
    owner = bench.owner()
    owner.gateway_is_stalled = True
    owner.commit(messages=["stuck"])
    churn(bench, owner, 2 * RETENTION_MS)
    owner.process.kill()
    successor = bench.party()
    successor.take()
    assert successor.in_doubt == ["stuck"]


def test_senders_marks_outlive_the_entries_that_set_them(bench):
    owner, sender = bench.owner(), bench.party()
    sender.sender.add("once", 4)
    bench.wait(lambda: owner.served)
    churn(bench, owner, 3 * RETENTION_MS)
    assert bench.standby().follower.replica.marks == {sender.session.boot: 1}


def test_large_records_are_written_out_again_in_entries_of_bounded_size(bench):
    large = dict.fromkeys(range(100), bytes(65_536))
    owner = bench.owner(large)
    bench.server.fail(down_ms=10)
    bench.wait(lambda: owner.rewrites and not owner.writer.is_rewriting())
    assert bench.standby().records == large
    entries = bench.server.call("XRANGE", KEYS.log, "-", "+")
    assert max(len(fields[1]) for _, fields in entries) < 2 << 20
