import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcap_cluster._errors import OperatorError
from tcap_cluster._settings import load_settings, parse_settings
from tests.cluster.settings.sample import SAMPLE, edited


def test_four_tables_are_enough():
    settings = parse_settings(SAMPLE)
    assert settings.tids.layout().references == 1_048_576
    assert settings.tcap.idle_timeout_ms == 300_000
    assert settings.all_networks()["default"].sccp.own_point_code == 2


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_however_it_was_saved(tmp_path, encoding, line_end):
    path = tmp_path / "cluster.toml"
    path.write_bytes(SAMPLE.replace("\n", line_end).encode(encoding))
    assert load_settings(path) == parse_settings(SAMPLE)


@pytest.mark.parametrize(("value", "code_page"), [("Zürich", "cp1252"), ("表示", "cp932")])
def test_a_value_in_a_code_page_is_not_guessed_at(tmp_path, value, code_page):
    path = tmp_path / "cluster.toml"
    path.write_bytes(SAMPLE.encode() + f'[trace]\ndirectory = "{value}"'.encode(code_page))
    with pytest.raises(OperatorError, match=r"(trace\.directory|that line) is not UTF-8"):
        load_settings(path)


def test_a_file_that_cannot_be_read(tmp_path):
    with pytest.raises(OperatorError, match=r"absent\.toml: No such file"):
        load_settings(tmp_path / "absent.toml")
    with pytest.raises(OperatorError, match="Is a directory"):
        load_settings(tmp_path)


@pytest.mark.parametrize("written", ["2057", '"2057"', '"1-1-1"', "1-1-1", "1-1-1  # it's 2-2-2"])
def test_ways_to_write_a_point_code(written):
    text = edited("point_code = 2", f"point_code = {written}\nconcerned_point_codes = [0-0-3, 4]")
    sccp = parse_settings(text.replace('"hlr"', '"1-2-3"')).sccp
    assert (sccp.own_point_code, sccp.concerned_point_codes) == (2057, ("0-0-3", 4))


GATEWAY = '[[gateways]]\naddress = "tcp://127.0.0.1:2905"\n'


def test_a_gateway_reads_point_codes_as_its_network_does():
    text = edited("routing_context = 1", "destinations = [1-1-1, 5]")
    text += '[networks.us.sccp]\nvariant = "ansi"\npoint_code = 1\n'
    text += GATEWAY + 'name = "us"\nnetwork = "us"\ndestinations = [1-1-1]'
    assert [each.destinations for each in parse_settings(text).gateways] == [(2057, 5), (0x010101,)]


FAULTS = [
    ("routing_context = 1", "destinations = [9-9-9]", "gateways[1].destinations[1] must be"),
    ("lease_ms", "leese_ms", "unknown setting cluster.leese_ms; did you mean lease_ms?"),
    ("lease_ms", "lease", "did you mean lease_ms?"),
    ("lease_ms", "Lease-MS", "did you mean lease_ms?"),
    ("lease_ms", "point_code", "cluster.point_code; it belongs under [sccp]"),
    ("lease_ms", "zzz", "the settings here are name, store, lease_ms"),
    ("[[gateways]]", "[[gateway]]", "unknown setting gateway; did you mean gateways?"),
    ("[[gateways]]", "[gateways]", "write [[gateways]], with double brackets"),
    ("[sccp]", "[[sccp]]", "write [sccp], with single brackets"),
    ("", GATEWAY + "priorty = 1", "gateways[2].priorty; did you mean priority?"),
    (
        "",
        "[networks.us.sccp]\npoint_cod = 1",
        "networks.us.sccp.point_cod; did you mean point_code",
    ),
    ("= 1000", "= 5", "cluster.lease_ms must be an integer from 100 to 60,000, not 5"),
    ("= 1000", '= "1s"', 'cluster.lease_ms must be an integer from 100 to 60,000, not "1s"'),
    ("", '[log]\nformat = "xml"', 'log.format must be "json" or "text", not "xml"'),
    ("", "[trace]\nssns = [8, 256]", "trace.ssns[2] must be an integer from 0 to 255, not 256"),
    ('name = "hlr"', "", "cluster.name is missing"),
    ("[sccp]\npoint_code = 2", "", "sccp.point_code is missing"),
    ("point_code = 2", "point_code = 8-1-1", "sccp: "),
    ('"hlr"', "hlr", "line 3, column 8); strings need quotes"),
    ('"hlr"', "\u201chlr\u201d", "retype the left double quotation mark (U+201C)"),
    ("# Zürich", "```toml", "remove the ``` fence"),
    ("redis://", "http://", "cluster.store: "),
    ("", "[tids]\nreference_bits = 10", "tids.reference_bits = 10 gives a range room for 1024"),
    ("", "[tids]\nreference_bits = 30", "tids: sequence_bits, reference_bits and instance_bits"),
    ("", 'network = "us"', 'users[1].network is "us", but the file defines default'),
    ("", '[[users]]\ngroup = "web"', 'users[2].group is "web", but the file defines none'),
    ("", '[[users]]\nssn = 8\napp = "a:b"', "users[1] and users[2] have the same ssn"),
    ("", GATEWAY, "gateways[1] and gateways[2] have the same name"),
    ("", "[networks.default.sccp]\npoint_code = 1", "networks.default is taken"),
    ("", '[groups."a b"]', 'groups: "a b" must be a name of up to 64 letters, digits'),
    ("", '[networks."a\\n".sccp]\npoint_code = 1', 'networks: "a\\n" must be a name'),
    ("", '[trace]\ntids = ["ab\\n"]', "trace.tids[1] must be 1 to 4 octets in hex"),
    ("", '[trace]\nglobal_titles = ["+44"]', "global_titles[1] must be 1 to 32 digits"),
    ("", '[trace]\nfaulty_only = true\ndirection = "out"', "leaves none"),
    ("", '[store]\npassword = "x"', "set TCAP_CLUSTER_STORE_PASSWORD in the environment"),
    ("lease_ms = 1000", "active = 65", "cluster.active is 65, but tids.instance_bits = 6"),
    ("", "x = " + "[" * 5000, "nested too deeply"),
]


@pytest.mark.parametrize(("old", "new", "said"), FAULTS, ids=[fault[2] for fault in FAULTS])
def test_a_fault_is_named_in_one_line(old, new, said):
    with pytest.raises(OperatorError) as raised:
        parse_settings(edited(old, new), "cluster.toml")
    assert str(raised.value).startswith("cluster.toml: ")
    assert said in str(raised.value)
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize("store", ['"rdis://u:hunter2@host"', "redis://u:hunter2@host"])
def test_no_error_shows_a_password(store):
    with pytest.raises(OperatorError) as raised:
        parse_settings(edited('"redis://127.0.0.1:6379/0"', store))
    assert "hunter2" not in str(raised.value)


@given(st.integers(0, len(SAMPLE)), st.integers(0, 8), st.text("[]{}=\"',.-#\n 019aé", max_size=6))
def test_any_typing_slip_gives_settings_or_an_operator_error(at, removed, typed):
    with contextlib.suppress(OperatorError):
        assert parse_settings(SAMPLE[:at] + typed + SAMPLE[at + removed :]).cluster.name
