"""The types of the settings, taken apart and put into words."""

from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from msgspec import Struct, inspect, structs


def bare(annotation: Any) -> Any:
    """The type without its `Annotated` constraints, and without `| None`."""
    if get_origin(annotation) is Annotated:
        return bare(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        members = [member for member in get_args(annotation) if member is not NoneType]
        if len(members) == 1:
            return bare(members[0])
    return annotation


def is_table(annotation: Any) -> bool:
    """Whether a value of this type is a table with fixed keys."""
    kind = bare(annotation)
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, Struct)


def member_type(annotation: Any) -> Any:
    """The type of an array's items or of a named table's values; None for any other type."""
    kind = bare(annotation)
    if get_origin(kind) is dict:
        return get_args(kind)[1]
    return get_args(kind)[0] if get_origin(kind) in (list, tuple, set, frozenset) else None


def tables(kind: type[Struct], path: str = "") -> Iterator[tuple[str, type[Struct]]]:
    """Every table below this one, with its header as a file would have it."""
    for field in structs.fields(kind):
        name = path + field.encode_name
        member = member_type(field.type)
        if is_table(field.type):
            header, table = f"[{name}]", bare(field.type)
        elif is_table(member) and get_origin(bare(field.type)) is dict:
            name += ".NAME"
            header, table = f"[{name}]", bare(member)
        elif is_table(member):
            header, table = f"[[{name}]]", bare(member)
        else:
            continue
        yield header, table
        yield from tables(table, name + ".")


def in_words(annotation: Any) -> str:
    """What values the type allows, such as `an integer from 1 to 255`."""
    return _words(inspect.type_info(annotation))


def _words(kind: inspect.Type) -> str:
    match kind:
        case inspect.Metadata(extra_json_schema={"title": str(title)}):
            return title
        case inspect.Metadata():
            return _words(kind.type)
        case inspect.UnionType():
            members = [each for each in kind.types if not isinstance(each, inspect.NoneType)]
            return " or ".join(map(_words, members))
        case inspect.BoolType():
            return "true or false"
        case inspect.IntType():
            return "an integer" + _bounds(kind.ge, kind.le)
        case inspect.FloatType():
            return "a number" + _bounds(kind.ge, kind.le)
        case inspect.StrType(pattern=str(pattern)):
            return f"a string that matches `{pattern}`"
        case inspect.StrType():
            length = _bounds(kind.min_length, kind.max_length)
            return f"a string of length{length.removeprefix(' of')}" if length else "a string"
        case inspect.LiteralType():
            return _choices(list(kind.values))
        case inspect.EnumType():
            return _choices([member.value for member in kind.cls])
        case inspect.CollectionType():
            length = _bounds(kind.min_length, kind.max_length).removeprefix(" of")
            length = f" of length{length}" if length else ""
            return f"an array{length}, each item {_words(kind.item_type)}"
        case _:
            return "a table"


def _bounds(least: float | None, most: float | None) -> str:
    if least is None:
        return "" if most is None else f" up to {most:,}"
    return f" of at least {least:,}" if most is None else f" from {least:,} to {most:,}"


def _choices(values: list[object]) -> str:
    *others, last = [f'"{value}"' if isinstance(value, str) else str(value) for value in values]
    return f"{', '.join(others)} or {last}" if others else last
