"""Which settings a running node takes up, and which wait for a restart."""

from fnmatch import fnmatchcase
from typing import Any, Final

from msgspec import Struct, structs

from tcap_cluster._errors import OperatorError
from tcap_cluster._settings.schema import Settings

# The first pattern that matches a setting says whether it reloads. Without one, it does not.
RELOADS: Final = {
    "sccp.point_code": False,
    "sccp.point_code_bits": False,
    "sccp.variant": False,
    "sccp.*": True,
    "tcap.variant": False,
    "tcap.*": True,
    "gateways.priority": True,
    "gateways.destinations": True,
    "groups.NAME.*": True,
    "limits.*": True,
    "log.*": True,
    "trace.*": True,
}


def reloads(setting: str) -> bool:
    """Whether SIGHUP changes a setting, such as `gateways.priority` or `groups.NAME.sharing`."""
    setting = setting.removeprefix("networks.NAME.")
    return next((RELOADS[each] for each in RELOADS if fnmatchcase(setting, each)), False)


class Reload:
    """The running `settings` with all that can be taken from the wanted ones."""

    def __init__(self, running: Settings, wanted: Settings) -> None:
        self.applied: list[str] = []
        self.deferred: list[str] = []
        try:
            self.settings: Settings = self._merge(running, wanted, "", "")
        except ValueError as error:
            fixed = ", ".join(self.deferred)
            raise OperatorError(f"{error}, since {fixed} cannot change without a restart") from None

    def _merge(self, old: Any, new: Any, path: str, setting: str) -> Any:
        """`path` says where the value is in this file, and `setting` which kind it is."""
        if old == new:
            return old
        if reloads(setting.lstrip(".")):
            self.applied.append(path.lstrip("."))
            return new
        if isinstance(old, Struct) and isinstance(new, Struct):
            fields = {
                key: self._merge(value, getattr(new, key), f"{path}.{key}", f"{setting}.{key}")
                for key, value in structs.asdict(old).items()
            }
            return type(old)(**fields)
        if isinstance(old, dict):
            self.deferred += [f"{path}.{key}".lstrip(".") for key in sorted(old.keys() ^ new)]
            return {
                key: self._merge(value, new.get(key, value), f"{path}.{key}", f"{setting}.NAME")
                for key, value in old.items()
            }
        if isinstance(old, list) and len(old) == len(new):
            return self._merge_list(old, new, path, setting)
        self.deferred.append(path.lstrip("."))
        return old

    def _merge_list(self, old: list[Any], new: list[Any], path: str, setting: str) -> list[Any]:
        """All or nothing: entries that differ in more than what reloads may have changed places."""
        applied = self.applied.copy()
        merged = [
            self._merge(before, after, f"{path}[{number}]", setting)
            for number, (before, after) in enumerate(zip(old, new, strict=True), 1)
        ]
        if merged == new:
            return new
        self.deferred += self.applied[len(applied) :]
        self.applied = applied
        return old
