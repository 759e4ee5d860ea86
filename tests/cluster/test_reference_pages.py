import re

import pytest
from msgspec import structs

from tcap_cluster._settings import Settings, parse_settings
from tcap_cluster._settings.shape import is_table, member_type, tables
from tests.cluster.reference_pages import DOCS, PAGES, description_of, up_to_date


@pytest.mark.parametrize("page", PAGES)
def test_the_page_says_what_the_code_does(page):
    assert (DOCS / page).read_text() == up_to_date(page), "python -m tests.cluster.reference_pages"


def test_every_setting_is_described():
    undescribed = [
        f"{header} {field.name}"
        for header, kind in tables(Settings)
        for field in structs.fields(kind)
        if not (is_table(field.type) or is_table(member_type(field.type)))
        and not description_of(field.type)
    ]
    assert undescribed == []


def test_the_examples_on_the_settings_page_load():
    first, *additions = re.findall(r"```toml\n(.*?)```", (DOCS / "settings.md").read_text(), re.S)
    assert parse_settings(first).cluster.name == "hlr"
    assert parse_settings("\n".join([first, *additions])).networks
