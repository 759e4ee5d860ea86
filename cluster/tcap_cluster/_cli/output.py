"""How commands print. All text is shown as text, wherever it came from."""

import json
from collections.abc import Iterable, Iterator, Mapping

import msgspec

from tcap_cluster._observe.text import printable


def print_json(value: object) -> None:
    """One line of ASCII."""
    print(json.dumps(value, default=msgspec.to_builtins), flush=True)


def tree(fields: Mapping[str, object], indent: str = "") -> Iterator[str]:
    """Nested fields as indented lines, leaving out those that are absent or empty."""
    shown = {
        printable(str(key)).replace("_", " "): value
        for key, value in fields.items()
        if value not in (None, "", [], {})
    }
    width = max(map(len, shown), default=0)
    for key, value in shown.items():
        if isinstance(value, Mapping) and "route_on_ssn" in value:
            yield f"{indent}{key:<{width}}  {printable(_address_line(value))}"
        elif isinstance(value, Mapping):
            yield f"{indent}{key}"
            yield from tree(value, indent + "  ")
        elif isinstance(value, list) and all(isinstance(each, Mapping) for each in value):
            yield f"{indent}{key}"
            for each in value:
                for number, line in enumerate(tree(each)):
                    yield f"{indent}  {' ' if number else '-'} {line}"
        else:
            yield f"{indent}{key:<{width}}  {cell(value)}"


def _address_line(address: Mapping[str, object]) -> str:
    """The fields of an SCCP address on one line: `ssn 6, digits 4477, route on ssn`."""
    return ", ".join(
        key.replace("_", " ") + ("" if value is True else f" {value}")
        for key, value in address.items()
        if value is not None and value is not False
    )


def counted(number: int, noun: str) -> str:
    """`1 node` or `2 nodes`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def table(records: Iterable[Mapping[str, object]]) -> Iterator[str]:
    """Records in columns under their keys; those that hold numbers are aligned to the right."""
    records = list(records)
    if not records:
        return
    headings, rows = list(records[0]), [list(record.values()) for record in records]
    lines = [[heading.upper() for heading in headings], *([*map(cell, row)] for row in rows)]
    formats = [
        (">" if any(type(row[column]) in (int, float) for row in rows) else "<")
        + str(max(len(line[column]) for line in lines))
        for column in range(len(headings))
    ]
    for line in lines:
        yield "  ".join(map(format, line, formats)).rstrip()


def cell(value: object) -> str:
    """A value on one line."""
    if isinstance(value, list | tuple):
        return ", ".join(map(cell, value)) or "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "-" if value is None else printable(str(value))
