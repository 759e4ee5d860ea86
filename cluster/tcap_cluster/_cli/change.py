"""`tcap-cluster switchover` and `scale`: planned changes, which lose no message."""

from typing import Annotated

import typer

from tcap_cluster._admin import Admin
from tcap_cluster._cli.arguments import SettingsFile
from tcap_cluster._cli.output import counted
from tcap_cluster._cli.status import show
from tcap_cluster._settings import load_settings

Timeout = Annotated[
    float, typer.Option("--timeout", metavar="SECONDS", min=0, help="How long to wait for it.")
]


def switchover(
    node: Annotated[str, typer.Argument(metavar="NODE", help="The node to relieve.")],
    settings_file: SettingsFile,
    timeout_s: Timeout = 60,
) -> None:
    """Have a node hand over its ranges and become a standby."""
    admin = Admin(load_settings(settings_file))
    admin.switchover(node, timeout_s)
    print(f"{node} has handed over.\n")
    show(admin.view())


def scale(
    count: Annotated[int, typer.Argument(metavar="N", help="How many nodes should own ranges.")],
    settings_file: SettingsFile,
    timeout_s: Timeout = 60,
) -> None:
    """Set how many nodes are active. The others stand by."""
    admin = Admin(load_settings(settings_file))
    reached = admin.scale(count, timeout_s)
    if reached < count:
        print(
            f"The target is {count}: start {counted(count - reached, 'more node')} to reach it.\n"
        )
    show(admin.view())
