"""From the `[[users]]` of the settings to application objects."""

import importlib
import os
import sys
from collections.abc import Mapping, Sequence

from tcap_cluster._api.application import Application
from tcap_cluster._errors import OperatorError, one_line
from tcap_cluster._service.network import ANY_SSN
from tcap_cluster._service.options import UserOptions


def load_users(
    users: Sequence[UserOptions], groups: Mapping[str, Application]
) -> dict[str, dict[int, Application]]:
    """The applications by network and subsystem number."""
    loaded: dict[str, dict[int, Application]] = {}
    for user in users:
        served, ssn = loaded.setdefault(user.network, {}), user.ssn or ANY_SSN
        served[ssn] = _import(user.app) if user.app else groups[user.group or ""]
    return loaded


def _import(path: str) -> Application:
    module, _, name = path.partition(":")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # last, so that it shadows nothing that is installed
    try:
        application = getattr(importlib.import_module(module), name)
    except (Exception, SystemExit) as error:
        raise OperatorError(f"cannot import the application {path}: {one_line(error)}") from error
    if not isinstance(application, Application):
        kind = type(application).__name__
        raise OperatorError(f"{path} is of type {kind}, not a tcap_cluster.Application")
    return application
