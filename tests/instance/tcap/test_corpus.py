"""Public captures, made by other implementations."""

import pytest

from tcap_instance.tcap.ansi import ANSI
from tcap_instance.tcap.components import Invoke
from tcap_instance.tcap.describe import describe
from tcap_instance.tcap.itu import ITU
from tcap_instance.tcap.model import BEGIN
from tests.instance.tcap.rig import Rig
from tests.support import expectations


@pytest.fixture(scope="module")
def samples(corpus):
    return [(bytes.fromhex(sample["hex"]), sample) for sample in expectations(corpus, "tcap")]


def like(value, expected):
    """`value`, without the keys that `expected` has no opinion on."""
    if isinstance(expected, dict):
        return {key: like(value[key], expected[key]) for key in expected}
    if isinstance(expected, list):
        return [like(*pair) for pair in zip(value, expected, strict=True)]
    return value


def test_every_message_decodes_as_expected(samples):
    assert {sample["variant"] for _, sample in samples} == {"itu", "ansi"}
    for data, sample in samples:
        found, extra = describe(data), sample["extra"]
        assert like(found, sample["expect"]) == sample["expect"], sample["source"]
        assert found["variant"] == sample["variant"]
        if sample["variant"] == "ansi":
            assert [each.get("code_kind") for each in found["components"]] == extra["code_kinds"]
            continue
        portion = found["dialogue"] or {}
        assert portion.get("type") == extra["dialogue"]
        assert portion.get("protocol_version") == extra["protocol_version"]
        assert portion.get("result") == {0: "accepted", 1: "rejected"}.get(extra["result"])
        assert portion.get("diagnostic") == extra["user_diagnostic"]
        assert len(portion.get("user_information", [])) == (extra["user_information_items"] or 0)


def test_every_message_survives_being_written_again(samples):
    for data, sample in samples:
        codec = ITU if sample["variant"] == "itu" else ANSI
        again = describe(codec.encode(codec.decode(data)))
        assert like(again, sample["expect"]) == sample["expect"], sample["source"]


def test_every_begin_gets_an_answer(samples, wire):
    begins = [
        (data, sample["expect"])
        for data, sample in samples
        if sample["variant"] == wire.name and sample["expect"]["dtid"] is None
        if sample["expect"]["otid"]
    ]
    assert begins
    for data, expected in begins:
        rig = Rig(wire, restoring=True)
        outcome = rig.receive(data)
        assert outcome.indication == BEGIN
        for invoke in outcome.components:
            assert isinstance(invoke, Invoke)
            rig.result(invoke.invoke_id, invoke.code, invoke.parameter)
        answer = describe(rig.end())
        assert answer["dtid"] == expected["otid"]
        assert answer["application_context"] == expected["application_context"]
        assert [(each["invoke_id"], each["type"]) for each in answer["components"]] == [
            (each["invoke_id"], "result-last") for each in expected["components"]
        ]
