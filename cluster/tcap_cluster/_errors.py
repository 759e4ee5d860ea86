"""The error that reaches an operator."""


class OperatorError(Exception):
    """Something that only the operator can put right. The text is one line that names the cause."""
