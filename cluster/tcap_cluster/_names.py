"""The one rule for the names of clusters, nodes, networks, groups and workers.

They become parts of Redis keys, file names and metric labels.
"""

from typing import Annotated, Final

from msgspec import Meta

NAME_PATTERN: Final = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}\Z"
NAME_RULE: Final = (
    "a name of up to 64 letters, digits, `.`, `_` and `-` that starts with a letter or digit"
)

Name = Annotated[str, Meta(pattern=NAME_PATTERN, title=NAME_RULE)]
