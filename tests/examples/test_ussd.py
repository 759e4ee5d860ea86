import pytest

from examples.common.gsm_map import NETWORK_USSD_V2, PROCESS_USSD_REQUEST, UNKNOWN_ALPHABET, Ussd
from examples.ussd.app import SCREENS, app
from tcap_cluster import ReturnError
from tcap_cluster.testing import Harness
from tcap_instance.tcap.components import Result
from tcap_instance.tcap.itu import ITU
from tcap_instance.tcap.model import CONTINUE, Message
from tests.examples.captured import dissect, openings


@pytest.fixture
def harness():
    with Harness(app, ssn=147) as harness:
        yield harness


@pytest.fixture
def phone(harness):
    phone = harness.dialogue(context=NETWORK_USSD_V2)
    phone.invoke(PROCESS_USSD_REQUEST, Ussd.saying("*100#"))
    return phone


def press(phone, keys, end=False):
    return phone.result(phone.received[-1].components[0], Ussd.saying(keys), end=end)


def screen(message):
    return PROCESS_USSD_REQUEST.decode_result(message.components[0].parameter).text()


def test_choices_survive_a_takeover_at_every_step(harness, phone):
    for key in "13212":
        harness.fail_over()
        answer = press(phone, key)
    assert screen(answer) == "For 1 GB for a month, text DATA to 100."
    assert (answer.kind, answer.components[0].invoke_id) == ("end", 1)


@pytest.mark.parametrize("keys", ["0", "3", "x", "1 "])
def test_a_wrong_key_shows_the_menu_again(phone, keys):
    assert screen(press(phone, keys)) == "No such option.\n" + screen(phone.received[0])


def test_every_option_leads_to_a_screen():
    reached = {following for _, options in SCREENS.values() for _, following in options}
    assert reached == SCREENS.keys()


@pytest.mark.parametrize(
    "leave",
    [
        lambda harness, phone: harness.advance(60_001),
        lambda harness, phone: phone.error(phone.received[0].components[0], 72),
        lambda harness, phone: press(phone, "1", end=True),
    ],
    ids=["walks away", "is busy", "hangs up"],
)
def test_the_session_ends_when_the_subscriber(harness, phone, leave):
    leave(harness, phone)
    assert harness.open_dialogues == 0


def test_another_alphabet_gets_an_error(harness):
    request = Ussd.of(coding_scheme=b"\x48", string="*1#".encode("utf-16-be"))
    answer = harness.dialogue(context=NETWORK_USSD_V2).invoke(PROCESS_USSD_REQUEST, request)
    assert (answer.kind, answer.components) == ("end", [ReturnError(1, UNKNOWN_ALPHABET)])


def test_real_requests_get_answers_that_tshark_reads_as_map(harness, corpus, tmp_path):
    begins = openings(corpus, 59)
    for begin in begins:
        [answer] = harness.deliver(begin)
        menu = ITU.decode(answer.data)
        for key in "12":
            parameter = PROCESS_USSD_REQUEST.encode_result(Ussd.saying(key))
            keys = Result(answer.components[0].invoke_id, 60, parameter)
            [answer] = harness.deliver(
                ITU.encode(Message(CONTINUE, menu.dtid, menu.otid, None, [keys]))
            )
    session = [
        ("60", r"Welcome\n1 Roaming prices\n2 Data bundles"),
        ("60", r"Where to?\n1 Europe\n2 Elsewhere\n3 Back"),
        ("59", "Calls from elsewhere cost £1 a minute."),
    ]
    rows = dissect(harness, tmp_path, "gsm_old.localValue", "gsm_map.ussd_string")
    assert len(begins) == 3
    assert [(code, text.removesuffix(r"\r")) for code, text in rows] == session * 3
