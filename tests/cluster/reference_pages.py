"""Writes the generated halves of docs/settings.md and docs/metrics.md.

After changing a setting, a metric or an event: python -m tests.cluster.reference_pages
"""

import inspect
import json
from importlib import import_module

import msgspec
from msgspec import structs

from tcap_cluster._observe.event_log import known_events, layer_of
from tcap_cluster._observe.metrics import METRICS
from tcap_cluster._settings import Settings
from tcap_cluster._settings.reload import reloads
from tcap_cluster._settings.shape import in_words, is_table, member_type, tables
from tests.support import ROOT

DOCS = ROOT / "docs"
MARK = "<!-- The rest is generated: python -m tests.cluster.reference_pages -->\n"


def description_of(annotation):
    kind = msgspec.inspect.type_info(annotation)
    for each in (kind, *getattr(kind, "types", ())):
        if text := (getattr(each, "extra_json_schema", None) or {}).get("description"):
            return sentence(text)
    return ""


def sentence(text):
    return text[0].upper() + text[1:].removesuffix(".") + "."


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(cell.replace('|', '&#124;') for cell in x)} |" for x in lines)


def default_of(field):
    if field.required:
        return "required"
    value = field.default_factory() if field.default is msgspec.NODEFAULT else field.default
    return "unset" if value is None else f"`{json.dumps(value)}`"


def settings_sections():
    holders = dict(tables(Settings))
    by_path = {header.strip("[]"): kind for header, kind in holders.items()} | {"": Settings}
    first_header = {}
    for header, kind in holders.items():
        path = header.strip("[]")
        if path.startswith("networks.NAME."):
            continue
        parent, _, key = path.removesuffix(".NAME").rpartition(".")
        holder = next(field for field in structs.fields(by_path[parent]) if field.name == key)
        yield f"## `{header}`"
        yield description_of(holder.type) or inspect.getdoc(kind).partition("\n\n")[0]
        if first_header.setdefault(kind, header) != header:
            yield f"It has the keys of `{first_header[kind]}`."
            continue
        rows = [
            [
                f"`{field.encode_name}`",
                in_words(field.type),
                default_of(field),
                "yes" if reloads(f"{path}.{field.name}") else "no",
                description_of(field.type),
            ]
            for field in structs.fields(kind)
            if not (is_table(field.type) or is_table(member_type(field.type)))
        ]
        if rows:
            yield table(["Key", "Value", "Default", "Reloads", "Meaning"], rows)
        else:
            yield "Its tables `sccp` and `tcap` have the keys of the top-level ones."


def metrics_sections():
    import_module("tcap_cluster._node.process")  # and with it the events of every layer
    yield "## Metrics"
    yield table(
        ["Name", "Type", "Labels", "Meaning"],
        [[f"`{each.name}`", each.kind, ", ".join(each.labels), each.meaning] for each in METRICS],
    )
    yield "## Events"
    yield table(
        ["Layer", "Event", "Category", "Meaning"],
        [
            [layer_of(each), f"`{each.name.lower()}`", each.category, sentence(each.description)]
            for each in sorted(known_events(), key=layer_of)
        ],
    )


PAGES = {"settings.md": settings_sections, "metrics.md": metrics_sections}


def up_to_date(page):
    written = (DOCS / page).read_text().partition(MARK)[0]
    return "\n\n".join([written + MARK.rstrip(), *PAGES[page]()]) + "\n"


if __name__ == "__main__":
    for page in PAGES:
        (DOCS / page).write_text(up_to_date(page))
