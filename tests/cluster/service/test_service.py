import json

import pytest
import trio
import trio.testing
from hypothesis import given
from hypothesis import strategies as st

from tcap_cluster import Abort, Application, Begin, Invoke, Result
from tcap_cluster._service.describe import describe
from tcap_cluster._service.options import UserOptions
from tcap_cluster._service.record import TALLY_KEY
from tcap_cluster._service.signals import ABORT_SIGNAL
from tcap_cluster.apps.probe import ASK, COUNT, ECHO, SLOW
from tcap_instance.tcap.model import ABORT, CONTINUE, END
from tcap_instance.tid import TidLayout
from tests.cluster.service.rig import Rig, message, msus, network, read

UNRECOGNIZED_TID, RESOURCE_LIMITATION = 1, 4
LONG = b"\x04\x82\x03\xe8" + bytes(1000)
QUESTION = Invoke(1, ASK.code, ASK.encode_argument({"class": 1, "timeout": 500}))


def rig_of(app, **options):
    return Rig([UserOptions(ssn=8, group="own")], groups={"own": app}, **options)


def establish(rig):
    return rig.serve(message(None))[0].tid


def test_a_begin_that_leaves_no_state_needs_no_commit_and_no_tid():
    rig = Rig()
    assert rig.serve(message(None, Invoke(1, ECHO))) == []
    assert [read(each).kind for each in rig.service.immediate] == [END]
    assert rig.journal.changed == {}
    assert establish(rig) == establish(Rig())


def test_every_other_reply_waits_for_a_commit():
    rig = Rig()
    (forwarded,) = rig.serve(message(None, Invoke(1, ECHO)), direct=False)
    (unassigned,) = rig.serve(message(64))
    assert (read(forwarded).kind, read(unassigned).p_abort_cause) == (END, UNRECOGNIZED_TID)
    assert (rig.service.immediate, len(rig.faults)) == ([], 1)


def test_in_overload_begins_are_refused_and_open_dialogues_go_on():
    rig = Rig()
    tid = establish(rig)
    rig.stack.refusing = True
    rig.serve(message(None))
    assert read(rig.service.immediate[0]).p_abort_cause == RESOURCE_LIMITATION
    assert read(rig.serve(message(tid, Invoke(1, COUNT)))[0]).kind == CONTINUE


def test_a_range_holds_no_more_than_its_references():
    rig = Rig(layout=TidLayout(1, 2, 1, False))
    assert [len(rig.serve(message(None))) for _ in range(5)] == [1, 1, 1, 1, 0]
    assert rig.service.dialogues() == 4


def test_an_async_handler_starts_after_its_commit_and_dies_with_its_range():
    async def main():
        rig = Rig()
        async with trio.open_nursery() as nursery:
            await nursery.start(rig.stack.run)
            rig.serve(message(None, Invoke(1, SLOW.code, b"\x02\x01\x0a")))
            await trio.sleep(1)
            assert (rig.journal.messages, rig.service.busy()) == ([], True)
            rig.commit()
            await trio.sleep(0.005)
            records = rig.stored()
            rig.service.close()
            await trio.sleep(1)
            assert (rig.journal.messages, rig.journal.records) == ([], records)

            rig.take_over(records)
            rig.tick(0)
            rig.commit()
            await trio.sleep(1)
            assert read(rig.journal.messages[0]).components == [Result(1, 5, b"\x02\x01\x01")]
            assert not rig.service.busy()
            nursery.cancel_scope.cancel()

    trio.run(main, clock=trio.testing.MockClock(autojump_threshold=0))


def test_a_paused_range_starts_no_handler_and_no_timer():
    rig = Rig()
    rig.serve(message(None, QUESTION))
    rig.serve(message(None, Invoke(1, SLOW.code, b"\x02\x01\x0a")))
    rig.service.pause()
    rig.commit()
    assert (rig.service.busy(), rig.tick(1000), rig.service.dialogues()) == (False, [], 2)


def test_planned_handovers_use_up_no_redeliveries():
    rig = Rig(max_redeliveries=1)
    rig.serve(message(None, Invoke(1, SLOW.code, b"\x02\x01\x0a")))
    for _ in range(3):
        rig.service.pause()
        rig.take_over(rig.stored())
        rig.tick(0)
    assert (rig.service.busy(), rig.event_names()) == (True, [])
    for _ in range(2):
        rig.take_over(rig.stored())
        rig.tick(0)
    assert rig.event_names() == ["REDELIVERY_LIMIT"]


def test_inherited_records_are_scanned_by_the_tick_and_served_at_once():
    rig = Rig(timers_per_tick=100_000)
    tid = rig.serve(message(None, QUESTION))[0].tid
    record = rig.journal.records[tid]
    rig.take_over({tid + 64 * number: record for number in range(20_000)} | {-1: b"the node's"})
    rig.serve(message(tid, Result(1)))
    assert read(rig.journal.messages[0]).kind == END
    due = [len(rig.service.due(rig.clock_ms + 500)) for _ in range(4)]
    assert 0 < due[0] < due[1] < due[2] == due[3] == 19_999


def test_a_short_timer_among_many_inherited_records_keeps_its_deadline():
    rig = Rig()
    oldest = rig.serve(message(None, QUESTION))[0].tid
    idle = establish(rig)
    records = rig.stored()
    rig.take_over(records | {idle + 64 * number: records[idle] for number in range(100_000)})
    assert (rig.tick(499), rig.tick(1)) == ([], [oldest])


@pytest.mark.parametrize("busy", [False, True])
def test_an_operator_aborts_a_dialogue_even_past_its_queue(busy):
    app, told = Application(), []
    app.on(Abort)(lambda dialogue, abort: told.append(abort.local))

    @app.operation(1)
    async def never(dialogue, invoke): ...

    rig = rig_of(app)
    tid = establish(rig)
    if busy:
        rig.serve(message(tid, Invoke(1, 1)))
    rig.signal(tid, ABORT_SIGNAL)
    assert (told, rig.service.busy(), rig.service.dialogues()) == ([True], False, 0)
    assert read(rig.journal.messages[-1]).kind == ABORT


def test_a_condemned_dialogue_is_aborted_without_its_application():
    app = Application()
    app.on(Abort)(lambda dialogue, abort: pytest.fail("application code ran"))
    rig = rig_of(app)
    rig.service.condemn(establish(rig), rig.clock_ms)
    assert (read(rig.journal.messages[-1]).kind, rig.service.dialogues()) == (ABORT, 0)
    assert rig.event_names() == ["REDELIVERY_LIMIT"]


def test_a_signal_for_another_range_leaves_after_the_commit():
    app = Application()
    app.on(Begin)(lambda dialogue, begin: dialogue.signal(65, "hello", b"x"))
    rig = rig_of(app)
    establish(rig)
    assert rig.rerouted == []
    rig.commit()
    assert [(each.tid, each.signal, each.payload) for each in rig.rerouted] == [(65, "hello", b"x")]


def test_a_failure_is_reported_by_its_place_and_not_its_text():
    app = Application()
    app.on(Begin)(lambda dialogue, begin: {}["447700900123"])
    rig = rig_of(app)
    rig.serve(message(None))
    ((_, detail),) = rig.events
    assert "KeyError" in detail and "test_service.py" in detail and "4477009" not in detail


@pytest.mark.parametrize("record", [b"", b"\x09" + bytes(60), b"\x01" + bytes(60)])
def test_an_unreadable_record_costs_only_its_dialogue(record):
    rig = Rig()
    rig.take_over({64: record})
    assert read(rig.serve(message(64))[0]).p_abort_cause == UNRECOGNIZED_TID
    assert 64 not in rig.journal.records
    assert "RECORD_UNUSABLE" in rig.event_names()


def test_a_train_survives_a_takeover_in_any_order():
    rig = Rig()
    for segment in reversed(msus(message(None, Invoke(1, ECHO, LONG)))):
        rig.take_over(rig.stored())
        rig.serve_msu(segment)
    assert read(rig.journal.messages[0]).components == [Result(1, ECHO, LONG)]
    assert list(rig.stored()) == [TALLY_KEY]


def test_a_whole_message_goes_on_to_the_range_of_its_tid():
    rig = Rig()
    assert rig.serve(message(65, Invoke(1, ECHO, LONG))) == []
    rig.commit()
    assert [rig.stack.route("default", each.payload) for each in rig.rerouted] == [65]


def test_trains_are_bounded_in_number_and_time():
    rig = Rig(networks={"default": network(max_trains=2, reassembly_timeout_ms=100)})
    for _ in range(3):
        rig.serve_msu(msus(message(None, Invoke(1, ECHO, LONG)))[0])
    assert (rig.event_names(), rig.service.dialogues()) == (["REASSEMBLY_FULL"], 0)
    rig.take_over(rig.stored())
    assert (len(rig.tick(99)), len(rig.tick(1)), len(rig.sent_now)) == (0, 2, 3)
    assert list(rig.stored()) == [TALLY_KEY]


def test_a_record_is_small_and_can_be_described():
    rig = Rig()
    tid = rig.serve(message(None, QUESTION))[0].tid
    assert len(rig.journal.records[tid]) < 200
    shown = json.loads(json.dumps(describe(rig.journal.records[tid])))
    assert (shown["state"], shown["remote_tid"], shown["ssn"]) == ("active", b"peer".hex(), 8)
    assert shown["invocations"][0]["deadline_ms"] == shown["deadline_ms"] == rig.clock_ms + 500


def test_traffic_is_counted():
    rig = Rig()
    rig.serve(message(None, Invoke(1, 77), QUESTION))
    rig.serve(message(128))
    rig.tick(500)
    counters = rig.stack.counters
    assert (counters.received.messages, counters.sent.messages) == (
        [0, 0, 1, 1, 0, 0],
        [0, 0, 0, 1, 1, 1],
    )
    assert (counters.received.invokes, counters.sent.invokes, counters.invoke_timeouts) == (2, 1, 1)
    assert (counters.received.dialogues, counters.dialogues_ended) == (1, 1)
    assert counters.sent.rejects == {"unrecognized_operation": 1}
    assert counters.sent.aborts == {"unrecognized_tid": 1}


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 99), st.integers(0, 255)), max_size=12))
def test_damaged_messages_meet_no_fault_in_the_stack_or_the_probe(damage):
    rig = Rig()
    tid = establish(rig)
    originals = [message(None, QUESTION), message(tid, QUESTION), message(tid, Result(1))]
    originals.append(message(tid, Invoke(1, COUNT), Invoke(2, ECHO, b"\x05\x00")))
    for which, at, octet in damage:
        msu = bytearray(msus(originals[which])[0])
        msu[12 + at % (len(msu) - 12)] = octet
        rig.serve_msu(bytes(msu))
        rig.tick(at * 3)
    assert not {"INTERNAL_ERROR", "HANDLER_FAILED", "RECORD_UNUSABLE"} & set(rig.event_names())
    assert rig.service.dialogues() == sum(key < TALLY_KEY for key in rig.journal.records)
