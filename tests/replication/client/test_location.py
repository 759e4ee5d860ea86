import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcap_replication.client import StoreOptions, parse_url
from tcap_replication.client.location import Credentials, tls_context


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("redis://db", "redis://db:6379/0"),
        ("valkey://db:7/", "redis://db:7/0"),
        ("rediss://user:secret@[::1]:6380/3", "rediss://[::1]:6380/3"),
        ("unix:///run/re@dis.sock", "unix:///run/re@dis.sock?db=0"),
        ("unix://user:secret@/run/redis.sock?db=2", "unix:///run/redis.sock?db=2"),
        ("redis+sentinel://:secret@a,b:1/hlr", "redis+sentinel://a:26379,b:1/hlr/0"),
        ("rediss+sentinel://a/hlr/4", "rediss+sentinel://a:26379/hlr/4"),
        ("rediss+cluster://a,b:7001", "rediss+cluster://a:6379,b:7001/0"),
    ],
)
def test_a_url_is_shown_whole_but_for_its_credentials(url, shown):
    location = parse_url(url)
    assert str(location) == str(parse_url(shown)) == shown
    assert "secret" not in repr(location)


@pytest.mark.parametrize(
    ("url", "hint"),
    [
        ("http://:secret@db", "must start with redis://"),
        ("secret@db:6379", "must start with redis://"),
        ("redis://user:secret", "redis://HOST"),
        ("redis://:secret@", "redis://HOST"),
        ("redis://db:0", "redis://HOST"),
        ("redis://db:65536", "redis://HOST"),
        ("redis://a,b", "redis://HOST"),
        ("redis://db/0?password=secret", "redis://HOST"),
        ("redis+sentinel://a,b", "/SERVICE"),
        ("redis+cluster://a/1", "cluster://HOST"),
        ("unix://relative", "unix:///PATH"),
    ],
)
def test_a_bad_url_gets_the_right_form_and_is_not_quoted(url, hint):
    with pytest.raises(ValueError, match=hint) as raised:
        parse_url(url)
    assert "secret" not in str(raised.value)


@given(
    st.sampled_from(["redis://", "unix://", "redis+sentinel://", "rediss+cluster://"]),
    st.text("a1:@/,[]?%=.\u00b2\u0663"),
)
def test_any_url_is_either_understood_or_explained(scheme, rest):
    try:
        assert parse_url(scheme + rest).addresses
    except ValueError as error:
        assert str(error).startswith("the store URL must")


def test_the_environment_overrides_the_credentials_in_the_url(monkeypatch):
    url = "redis+sentinel://us%3Aer:p%40ss/w@rd@a/hlr"
    assert parse_url(url).credentials == Credentials("us:er", "p@ss/w@rd")
    monkeypatch.setenv("TCAP_CLUSTER_STORE_PASSWORD", "newer")
    monkeypatch.setenv("TCAP_CLUSTER_SENTINEL_PASSWORD", "other")
    assert parse_url(url).credentials == Credentials("us:er", "newer")
    assert parse_url(url).sentinel_credentials == Credentials("", "other")


def test_tls_files_must_exist_and_be_used():
    options = StoreOptions(tls_ca_file="/no/such.pem")
    with pytest.raises(ValueError, match=r"tls_ca_file /no/such\.pem: No such file"):
        tls_context(parse_url("rediss://db"), options)
    with pytest.raises(ValueError, match="does not start with rediss"):
        tls_context(parse_url("redis://db"), options)


@pytest.mark.parametrize(
    "settings", [{"min_replicas": 1, "wait_for_replicas": False}, {"tls_key_file": "key.pem"}]
)
def test_settings_that_contradict_each_other_are_refused(settings):
    with pytest.raises(ValueError, match="needs"):
        StoreOptions(**settings)
