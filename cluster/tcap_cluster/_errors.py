"""The error that reaches an operator."""


class OperatorError(Exception):
    """Something that only the operator can put right. The text is one line that names the cause."""


def ungrouped(error: BaseException) -> list[BaseException]:
    """The exceptions themselves, out of the groups that nurseries wrap them in."""
    if isinstance(error, BaseExceptionGroup):
        return [each for member in error.exceptions for each in ungrouped(member)]
    return [error]
