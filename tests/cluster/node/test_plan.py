"""Who should own what."""

import pytest

from tcap_cluster._node.plan import plan
from tcap_cluster._node.view import Card, Copy, Peer, Tenure, View

GONE = Tenure(None, vacancy="its owner is gone")


def boot(name):
    return ord(name)


def node(name, owns=(), ready_for=(), alive=True, dialogues=0, **card):
    copies = {instance: Copy(True, 0) for instance in ready_for}
    owned = dict.fromkeys(owns, dialogues)
    return Peer(name, boot(name), alive, Card(owned=owned, copies=copies, **card))


def moves(*peers, vacant=(), active=None, instances=64):
    ranges = {
        instance: Tenure(None, holder=peer.boot) for peer in peers for instance in peer.card.owned
    }
    view = View(list(peers), dict(sorted({**ranges, **dict(vacant)}.items())), active)
    return {instance: move.peer.name for instance, move in plan(view, instances).items()}


def test_a_settled_cluster_stays_as_it_is():
    assert moves(node("a", [0]), node("b", [1]), node("s", standby=True)) == {}


def test_new_ranges_are_opened_one_at_a_time():
    assert moves(node("a"), node("b"), node("s", standby=True)) == {0: "a"}
    opened = {0: Tenure(None, vacancy="new", heir=boot("a"))}
    assert moves(node("a"), node("b"), vacant=opened) == {0: "a", 1: "b"}


def test_a_node_stands_by_when_no_instance_number_is_left():
    assert moves(node("a", [0]), node("b", [1]), node("c"), instances=2) == {}


def test_a_standby_that_has_caught_up_comes_first():
    peers = node("a", [0]), node("r", standby=True), node("s", ready_for=[1], standby=True)
    assert moves(*peers, vacant={1: GONE}) == {1: "s"}


def test_two_standbys_share_two_vacant_ranges():
    peers = [node(name, ready_for=[0, 1], standby=True) for name in "st"]
    assert moves(*peers, vacant={0: GONE, 1: GONE}) == {0: "s", 1: "t"}


def test_with_no_standby_the_least_loaded_survivor_takes_over():
    peers = node("a", [0, 1]), node("b", [2], dialogues=900), node("c", [3], dialogues=500)
    assert moves(*peers, node("s", standby=True, alive=False), vacant={4: GONE}) == {4: "c"}


def test_a_released_range_goes_to_its_heir_while_that_lives():
    released = {0: Tenure(None, vacancy="released", heir=boot("b"))}
    standby = node("s", ready_for=[0], standby=True)
    assert moves(node("b", [1]), standby, vacant=released) == {0: "b"}
    assert moves(node("b", [1], alive=False), standby, vacant=released) == {0: "s"}


def test_a_leaving_node_passes_on_every_range():
    peers = node("a", [0, 1], leaving=True), node("b", [2]), node("s", standby=True)
    assert moves(*peers) == {0: "s", 1: "b"}
    assert moves(peers[0]) == {}


@pytest.mark.parametrize("holder", [node("a", [0, 1]), node("s", [1], standby=True)])
def test_a_new_node_takes_a_spare_range_and_opens_none(holder):
    assert moves(holder, node("n")) == {1: "n"}


def test_a_new_node_waits_for_a_range_that_is_changing_hands():
    standby = node("s", ready_for=[0], standby=True)
    assert moves(node("n"), standby, vacant={0: GONE}) == {0: "s"}


def test_a_restarted_node_waits_for_the_lease_of_its_last_run():
    assert moves(node("a"), vacant={0: Tenure(None, holder=1)}) == {}


def test_an_owner_that_the_store_has_forgotten_opens_no_second_range():
    view = View([node("a", [0]), node("s", ready_for=[0], standby=True)], {0: GONE}, None)
    assert set(plan(view, 64)) == {0}


def test_identical_nodes_settle_at_the_target():
    idle = [node(name, ready_for=[0, 1], ready=True) for name in "cd"]
    assert moves(node("a", [0]), node("b", [1]), *idle, active=2) == {}
    assert moves(node("a", [0]), node("b", [1]), *idle, active=3) == {2: "c"}
    assert moves(node("a", [0]), node("b", [1]), *idle, active=1) == {1: "a"}
    assert moves(node("a", [0, 1]), *idle, active=2) == {1: "c"}
    assert moves(node("a", [0]), *idle, vacant={1: GONE}, active=2) == {1: "c"}


def test_each_move_says_why():
    view = View([node("a", [0, 1]), node("n")], dict.fromkeys([0, 1], Tenure(None, 97)), None)
    assert plan(view, 64)[1].reason == "a holds several"
