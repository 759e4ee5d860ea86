"""The Lua scripts, which are in `lua/`.

Scripts do not roll back, so each checks first and writes last. All may run in a store that is
full, since a refused commit could not trim the log either; nodes refuse new dialogues instead.
"""

from importlib import resources
from typing import Final

from tcap_replication.store import Script

_PREAMBLE: Final = """#!lua flags=allow-oom
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function digits(number) return string.format('%.0f', number) end
"""


def _load(name: str) -> Script:
    source = resources.files("tcap_replication").joinpath("lua", f"{name}.lua").read_text("utf-8")
    return Script(_PREAMBLE + source)


APPEND: Final = _load("append")
CLAIM: Final = _load("claim")
COMMIT: Final = _load("commit")
HEARTBEAT: Final = _load("heartbeat")
PRESENCE: Final = _load("presence")
RELEASE: Final = _load("release")
