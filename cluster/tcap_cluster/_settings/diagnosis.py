"""Finds the one setting that is at fault in a refused file, and says what is wrong with it."""

import json
from difflib import get_close_matches
from typing import Any, Final, get_args, get_origin

import msgspec
from msgspec import Struct, structs

from tcap_cluster._encoding import UNREADABLE
from tcap_cluster._settings.shape import bare, in_words, is_table, member_type, tables

VALUE_CHARACTERS_MAX: Final = 60


def diagnose(document: dict[str, Any], root: type[Struct]) -> str:
    """One line on the first fault in a document that does not convert to `root`."""
    return _fault(document, root, "", root) or "the settings are not valid"


def unreadable_setting(value: object, path: str = "") -> str | None:
    """The path of the first key or string that holds octets which were not text."""
    if UNREADABLE in path or (isinstance(value, str) and UNREADABLE in value):
        return path
    found = (unreadable_setting(member, where) for where, member in _members(value, path))
    return next(filter(None, found), None)


def _members(value: object, path: str) -> list[tuple[str, Any]]:
    if isinstance(value, dict):
        return [(_below(path, key), member) for key, member in value.items()]
    if isinstance(value, list):
        return [(f"{path}[{number}]", member) for number, member in enumerate(value, 1)]
    return []


def _below(path: str, key: str) -> str:
    return f"{path}.{key}" if path else key


def _fault(value: object, annotation: Any, path: str, root: type[Struct]) -> str | None:
    try:
        msgspec.convert(value, annotation)
    except msgspec.ValidationError as error:
        complaint = str(error)
    else:
        return None
    if is_table(annotation) and isinstance(value, dict):
        # With every key in order, the complaint is that of the table's own cross-check.
        whole = f"{path}: {complaint}" if path else complaint
        return _fault_in_table(value, bare(annotation), path, root) or whole
    member = member_type(annotation)
    named = get_origin(bare(annotation)) is dict
    if member is not None and isinstance(value, dict if named else list):
        for where, each in _members(value, path):
            if fault := _fault(each, member, where, root):
                return fault
        for name in value if isinstance(value, dict) else ():
            name_type = get_args(bare(annotation))[0]
            if _fault(name, name_type, path, root):
                return f"{path}: {json.dumps(name)} must be {in_words(name_type)}"
        return f"{path}: {complaint}"
    if is_table(member) and not named:
        return f"{path} is a list of tables: write [[{path}]], with double brackets"
    if is_table(annotation) and isinstance(value, list):
        return f"{path} is one table: write [{path}], with single brackets"
    return f"{path} must be {in_words(annotation)}{_instead(value, path)}"


def _fault_in_table(
    table: dict[str, Any], kind: type[Struct], path: str, root: type[Struct]
) -> str | None:
    fields = {field.encode_name: field for field in structs.fields(kind)}
    for key in table:
        if key not in fields:
            return f"unknown setting {_below(path, key)}; {_advice(key, list(fields), root)}"
    for key, field in fields.items():
        where = _below(path, key)
        if key in table or (field.required and is_table(field.type)):
            if fault := _fault(table.get(key, {}), field.type, where, root):
                return fault
            if key not in table:
                return f"the table [{where}] is missing"
        elif field.required:
            return f"{where} is missing; it must be {in_words(field.type)}"
    return None


def _advice(key: str, known: list[str], root: type[Struct]) -> str:
    spelling = key.strip().lower().replace("-", "_")
    if spelling in ("password", "username"):
        return f"set TCAP_CLUSTER_STORE_{spelling.upper()} in the environment"
    if alike := get_close_matches(spelling, known, 1, 0.8):
        return f"did you mean {alike[0]}?"
    for header, table in tables(root):
        if key in table.__struct_encode_fields__:
            return f"it belongs under {header}"
    started = [name for name in known if name.startswith(spelling) or spelling.startswith(name)]
    if alike := get_close_matches(spelling, started, 1, 0) or get_close_matches(spelling, known, 1):
        return f"did you mean {alike[0]}?"
    return f"the settings here are {', '.join(known)}"


def _instead(value: object, path: str) -> str:
    if "password" in path or isinstance(value, dict | list):
        return ""
    written = json.dumps(value, default=str, ensure_ascii=False)
    return f", not {written}" if len(written) <= VALUE_CHARACTERS_MAX else ""
