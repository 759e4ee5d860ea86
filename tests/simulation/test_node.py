"""Single situations of a node, in the simulation's virtual time."""

import pytest
from msgspec.structs import replace

from tcap_cluster._node.view import ACTIVE_FIELD
from tcap_replication.survey import ORDER_PREFIX
from tests.simulation import application, peer
from tests.simulation.world import KEYS, LEASE_MS, SETTINGS, World


@pytest.fixture
def start(virtual_wire):
    def start(names, standby="", **options):
        world = World(virtual_wire, **options)
        for name in names + standby:
            world.start(name, standby=name in standby)
        world.settle()
        world.peer.is_winding_down = True  # it sends only what the test asks for
        return world

    return start


def owners(world):
    return {member.name: member.ranges() for member in world.living() if member.ranges()}


def establish(world, count=6):
    for _ in range(count):
        world.peer.begin()
    world.wait(lambda: len(world.peer.open_dialogues()) == count, "dialogues are open")


def assert_all_go_on(world):
    marks = world.peer.ask_all()
    assert marks
    world.wait(lambda: all(mark in world.peer.answered for mark in marks), "all answer")


def listen(world):
    """From now on, note what the cluster sends instead of judging it."""
    heard = []
    world.gateway.on_msu = lambda msu: heard.append(peer.read(peer.tcap_in(msu)))
    return heard


def msu(kind, *parts):
    data = peer.element(kind, peer.element(peer.ORIGINATING, b"\xaa"), *parts)
    return peer.UNITDATA + bytes([len(data)]) + data


def test_restarts_use_up_no_instance_numbers(start):
    world = start("ab", "s")
    establish(world)
    for name in "abab":
        world.members[name].process.kill()
        world.start(name)
        world.settle()
    assert sorted(owners(world).values()) == [[0], [1]]
    assert_all_go_on(world)


def test_the_last_node_stops_and_its_dialogues_wait_for_the_next(start):
    world = start("a")
    establish(world)
    member = world.members["a"]
    member.node.stop()
    world.wait(lambda: member.has_exited, "it stops")
    assert member.node.failure is None
    world.start("b")
    assert_all_go_on(world)


def test_a_stop_without_the_store_gives_up_and_says_what_is_left(start):
    world = start("a", "s", stop_timeout_ms=1000)
    member = world.members["a"]
    member.store.cut_off(5000)
    member.node.stop()
    world.wait(lambda: member.has_exited, "it stops")
    assert member.node.failure == "stopped after 1000 ms, but range 0 was not handed over"


def test_identical_nodes_settle_at_the_target_and_follow_it(start):
    world = start("abcd", active=2)
    establish(world)
    for target in (2, 4, 1, 3):
        world.order(ACTIVE_FIELD, target)
        world.wait(lambda target=target: len(owners(world)) == target, f"{target} are active")
        world.settle()
        assert len(owners(world)) == target
        assert_all_go_on(world)
    assert world.members["a"].node.status().ranges == 4


def test_the_target_outlives_the_store(start):
    world = start("abc")
    world.order(ACTIVE_FIELD, 1)
    world.wait(lambda: len(owners(world)) == 1, "one is active")
    world.server.fail(down_ms=50)
    world.run(5 * LEASE_MS)
    world.settle()
    assert len(owners(world)) == 1


def test_a_switchover_makes_a_standby_of_the_node(start):
    world = start("a", "s")
    world.order(ORDER_PREFIX + "a", f"{world.members['a'].boot} 1")
    world.run(5 * LEASE_MS)
    assert owners(world) == {"s": [0]}
    status = world.members["a"].node.status()
    assert (status.role, status.ready, status.standbys_ready) == ("standby", True, 1)


def test_a_survey_from_before_its_release_does_not_make_a_node_take_the_range_back(start):
    world = start("a", "s")
    member = world.members["a"]
    world.order(ORDER_PREFIX + "a", f"{member.boot} 1")
    assert world.run(LEASE_MS, lambda: not member.ranges())
    member.node._membership.surveyed()  # as when the answer of another shard completes one
    member.store.flush()
    world.run(5 * LEASE_MS)
    assert owners(world) == {"s": [0]}


def test_a_second_node_of_one_name_is_refused(start):
    world = start("a")
    first, second = world.members["a"], world.start("a")
    world.wait(lambda: second.has_exited, "it gives up")
    assert second.node.failure == "cluster simulated already has a running node named a"
    assert first.ranges() == [0]


def test_with_high_instance_bits_each_range_is_an_interval_that_survives_its_owner(virtual_wire):
    world, high = World(virtual_wire), replace(SETTINGS.tids, instance_position="high")
    for name in "abs":
        world.start(name, standby=name == "s", tids=high)
    world.settle()
    world.peer.is_winding_down = True
    establish(world)
    for member in (world.members["a"], world.members["b"]):
        (instance,) = member.ranges()
        tids = [int.from_bytes(each.their_tid) for each in world.peer.open_dialogues()]
        in_interval = [tid for tid in tids if tid >> 26 == instance]
        assert member.node.status().dialogues == {instance: len(in_interval)} != {instance: 0}
    world.members["a"].process.kill()
    world.settle()
    assert_all_go_on(world)


def test_a_node_with_another_tid_layout_is_refused_even_if_it_finds_the_store_empty(start):
    world = start("a")
    world.run(2 * LEASE_MS)
    world.members["a"].store.cut_off(LEASE_MS // 2)
    world.server.fail(down_ms=1)
    odd = world.start("b", tids=replace(SETTINGS.tids, instance_position="high"))
    world.wait(lambda: odd.has_exited, "it gives up")
    assert "6 low instance bits, but this node has format v1 and" in odd.node.failure
    world.settle()
    assert owners(world) == {"a": [0]}


def test_a_tid_of_a_range_that_does_not_exist_is_aborted_but_not_while_the_store_is_new(start):
    world = start("a")
    heard = listen(world)
    world.server.fail(down_ms=1)
    unknown = peer.element(peer.DESTINATION, bytes([0, 0, 0, 9]))
    world.gateway.send(msu(peer.CONTINUE, unknown), lambda _: None)
    world.run(LEASE_MS)
    assert heard == []
    world.wait(lambda: heard, "an answer")
    assert heard == [(peer.ABORT, None, b"\xaa", [])]


def test_a_node_goes_inactive_without_its_store_and_comes_back(start):
    world = start("a")
    establish(world)
    member = world.members["a"]
    member.store.cut_off(5 * LEASE_MS)
    world.run(LEASE_MS)
    assert member.association.is_active()
    world.run(2 * LEASE_MS)
    assert not member.association.is_active()
    assert not member.node.status().store_connected
    assert_all_go_on(world)


def test_in_overload_begins_are_refused_then_dropped_and_dialogues_go_on(start):
    world = start("a", backlog_messages=100)
    establish(world)
    member, judge = world.members["a"], world.gateway.on_msu
    refusals = []
    world.gateway.on_msu = lambda msu: (
        refusals.append(msu) if peer.read(peer.tcap_in(msu))[2] == b"\xaa" else judge(msu)
    )
    member.node.receive("default", [msu(peer.BEGIN)] * 80)
    assert_all_go_on(world)
    assert [peer.read(peer.tcap_in(each))[0] for each in refusals] == [peer.ABORT] * 50
    assert member.events["BACKLOG_FULL"] == 30
    assert not member.node.status().overloaded


@pytest.mark.parametrize(("order_hold_ms", "in_order"), [(0, False), (40, True)])
def test_the_hold_lets_a_forwarded_message_get_in_front(start, order_hold_ms, in_order):
    world = start("ab", order_hold_ms=order_hold_ms)
    establish(world, 1)
    (dialogue,) = world.peer.open_dialogues()
    owner = next(each for each in world.living() if any(each.node.status().dialogues.values()))
    other = next(each for each in world.living() if each is not owner)
    marks = []
    for member in (other, owner):
        world.peer.send = lambda msu, _, member=member: member.node.receive("default", [msu])
        marks += world.peer.ask_all()
        world.timeline.now_us += 2000 * in_order or 1
    world.wait(lambda: len(dialogue.history) == 3, "both are answered")
    assert (list(dialogue.history[1:]) == marks) is in_order


def test_held_messages_survive_their_owner(start):
    world = start("a", "s", order_hold_ms=100)
    establish(world)
    marks = world.peer.ask_all()
    world.run(60)
    assert not world.peer.answered.keys() & marks
    world.members["a"].process.kill()
    world.wait(lambda: world.peer.answered.keys() >= set(marks), "the standby answers")


def on_each_step(monkeypatch, action):
    """Have the application call `action(mark)` whenever it serves a request or a timer."""
    history = application.history

    def act_and_note(dialogue, mark):
        action(int.from_bytes(mark, "big"))
        return history(dialogue, mark)

    monkeypatch.setattr(application, "history", act_and_note)


def ask_all_at_once(world, member):
    """As one read from a gateway. Returns the requests' marks."""
    msus, send = [], world.peer.send
    world.peer.send = lambda msu, _: msus.append(msu)
    marks = world.peer.ask_all()
    world.peer.send = send
    member.process.do(member.node.receive, "default", msus)
    return marks


def establish_at(world, member, count):
    send, world.peer.send = world.peer.send, lambda msu, _: member.node.receive("default", [msu])
    establish(world, count)
    world.peer.send = send


@pytest.mark.parametrize(("entry", "order_hold_ms"), [("a", 0), ("b", 0), ("a", 3)])
def test_slow_handlers_and_timers_do_not_cost_the_lease(start, monkeypatch, entry, order_hold_ms):
    world = start("ab", order_hold_ms=order_hold_ms)
    establish_at(world, world.members["a"], 20)
    owner_key, left_ms = KEYS.of_range(*world.members["a"].ranges()).owner, []

    def take_long(_mark):
        world.timeline.now_us += 15_000
        application.TIMER_MS -= 15  # so that all fall due together
        until_ms = int(world.server.call("HGET", owner_key, "until"))
        left_ms.append(until_ms - world.server.now_us() // 1000)

    on_each_step(monkeypatch, take_long)
    monkeypatch.setattr(peer, "NOTE", application.NOTE_LATER)
    monkeypatch.setattr(application, "TIMER_MS", 1000)
    marks = ask_all_at_once(world, world.members[entry])
    world.wait(lambda: world.peer.answered.keys() >= set(marks), "all answer")
    world.wait(lambda: len(left_ms) == 2 * len(marks), "all timers fire")
    assert min(left_ms) > 0


def test_the_rest_of_a_batch_that_was_served_in_part_survives_its_owner(start, monkeypatch):
    world = start("ab", "s")
    owner = world.members["a"]
    establish_at(world, owner, 20)
    served = []

    def take_long(mark):
        world.timeline.now_us += 6000
        served.append(mark)
        if len(served) == 10:
            owner.process.kill()

    on_each_step(monkeypatch, take_long)
    marks = ask_all_at_once(world, world.members["b"])
    world.wait(lambda: marks[-1] in world.peer.answered, "the standby answers the last")
    assert_all_go_on(world)
    histories = [dialogue.history for dialogue in world.peer.open_dialogues()]
    assert [history[1] for history in histories] == marks


def test_many_fatal_messages_in_one_batch_are_all_got_past(start, monkeypatch):
    world = start("ab", "s")
    establish_at(world, world.members["a"], 12)
    fatal = []
    on_each_step(
        monkeypatch,
        lambda mark: mark in fatal and world.members[world.timeline.actor].process.kill(),
    )
    *others, last = ask_all_at_once(world, world.members["b"])
    fatal += others

    def restart_the_dead():
        for member in list(world.members.values()):
            if not member.process.is_alive:
                world.start(member.name, member.standby)
        return last in world.peer.answered

    world.wait(restart_the_dead, "the message behind them is answered", 50 * LEASE_MS)


def test_a_node_that_is_stopped_while_it_claims_a_range_passes_that_on(start):
    world = start("a", "st", stop_timeout_ms=1000)
    establish(world)
    heir = world.members["s"]
    follower = heir.node._membership.holdings.followers[0]
    world.members["a"].process.kill()
    assert world.run(LEASE_MS, follower.is_needed)
    heir.node.stop()
    heir.node._tick()  # before the store's answer
    world.wait(lambda: heir.has_exited, "it stops")
    assert (heir.node.failure, heir.node.status().counters.handovers) == (None, 1)
    assert_all_go_on(world)


def test_idle_nodes_do_not_take_turns_at_being_the_heir(start):
    world = start("abc", active=1)
    (leaver,) = (member for member in world.living() if member.ranges())
    *_, last = (member for member in world.living() if member is not leaver)
    leaver.association.backlog_octets = lambda: 1  # so that the handover takes a while
    establish(world)
    leaver.node.stop()
    world.run(LEASE_MS // 2)
    assert not world.run(LEASE_MS, lambda: not last.node.status().ready)


@pytest.mark.parametrize("field", ["range:x", "range:", b"\xff"])
def test_a_foreign_field_in_the_store_stops_no_node(start, field):
    world = start("a")
    establish(world)
    world.order(field, "?")
    world.run(LEASE_MS)
    assert_all_go_on(world)
