"""The error of a lab."""

from tcap_cluster._errors import OperatorError


class LabError(OperatorError):
    """What was waited for did not come about, or a process ended unasked."""
