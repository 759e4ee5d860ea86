import msgspec
import pytest

from tcap_instance.msu import destination
from tcap_instance.sccp.address import Address
from tcap_instance.sccp.causes import ReturnCause, Undeliverable
from tcap_instance.sccp.describe import describe
from tcap_instance.sccp.options import Route, SccpOptions
from tests.instance.sccp.support import End, udt

ROUTES = (
    Route(prefix="44", point_code=10, backup_point_code=11),
    Route(prefix="4477", point_code=12),
    Route(prefix="4477", point_code=13, numbering_plan=7),
    Route(prefix="4477", point_code=14, translation_type=9),
    Route(prefix="4", point_code=15, routing_key=5),
    Route(prefix="33", point_code="0-2-0", backup_point_code=17, route_on_ssn=True),
)


def goes_to(end, digits, routing_key=None, **fields):
    return destination(
        end.send(to=Address(ssn=6, digits=digits, **fields), routing_key=routing_key)[0]
    )


def cause_of(end, address):
    with pytest.raises(Undeliverable) as caught:
        end.send(to=address)
    return caught.value.cause


@pytest.mark.parametrize(
    ("digits", "fields", "point_code"),
    [
        ("44", {}, 10),
        ("44712", {}, 10),
        ("447700", {}, 12),
        ("447700", {"numbering_plan": 7}, 13),
        ("447700", {"translation_type": 9}, 14),
        ("447700", {"routing_key": 5}, 15),
        ("447700", {"routing_key": 6}, 12),
        ("447700", {"point_code": 99}, 99),
    ],
)
def test_the_best_route_wins(digits, fields, point_code):
    assert goes_to(End(routes=ROUTES), digits, **fields) == point_code


def test_no_route():
    end = End(routes=ROUTES)
    assert cause_of(end, Address(digits="49")) is ReturnCause.NO_TRANSLATION_FOR_ADDRESS
    assert cause_of(end, Address(ssn=6)) is ReturnCause.NO_TRANSLATION_FOR_NATURE


def test_the_backup_serves_while_the_primary_is_down():
    end = End(routes=ROUTES)
    end.management.point_code_changed(10, False)
    assert goes_to(end, "44") == 11
    end.management.point_code_changed(11, False)
    assert cause_of(end, Address(digits="44")) is ReturnCause.MTP_FAILURE
    end.management.point_code_changed(10, True)
    assert goes_to(end, "44") == 10
    end.management.sccp_unavailable(10, False)
    assert cause_of(end, Address(digits="44")) is ReturnCause.SCCP_FAILURE


def test_only_a_final_route_minds_the_subsystem():
    end = End(routes=ROUTES)
    for point_code in (10, 16):
        end.admit(udt("4201", "4201", bytes([2, 6, point_code, 0, 0]), origin=point_code))
    assert goes_to(end, "44") == 10
    sent = describe(end.send(to=Address(ssn=6, digits="331"))[0])
    assert (sent.destination, sent.called.route_on_ssn, sent.called.digits) == (17, True, "331")
    assert cause_of(end, Address(ssn=6, point_code=16)) is ReturnCause.SUBSYSTEM_FAILURE


def test_a_reply_follows_a_route_if_there_is_one():
    end = End(routes=ROUTES)
    end.management.point_code_changed(1, False)
    assert destination(end.answer(udt(calling="120600120444"))[0]) == 10
    assert destination(end.answer(udt(calling="120600120494"))[0]) == 1
    assert destination(end.answer(udt(calling="520600120444"))[0]) == 1


def test_new_routes_apply_at_once_and_states_are_kept():
    end = End(routes=ROUTES)
    assert goes_to(end, "44") == 10
    end.management.point_code_changed(20, False)
    end.reconfigure(SccpOptions(point_code=2, routes=(Route(point_code=20, backup_point_code=21),)))
    assert goes_to(end, "44") == 21


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ('point_code = "8-0-0"', "does not fit 14 bits"),
        ('point_code = 1\nvariant = "ansi"\npoint_code_bits = 14', "24 bits"),
        ("point_code = 1\nroutes = [{point_code = 20000}]", "20000 does not fit"),
        ("point_code = 1\nroutes = [{point_code = 2}, {point_code = 3}]", "two routes"),
        ('point_code = 1\nlocal_address = {digits = "+44"}', "digits must be"),
        ("point_code = 1\nremote_address = {route_on_ssn = false}", "needs digits"),
        ("point_code = 1\nquality = {sls = 256}", "sls must be"),
    ],
)
def test_wrong_settings_say_why(settings, problem):
    with pytest.raises(msgspec.ValidationError, match=problem):
        msgspec.toml.decode(settings, type=SccpOptions)
