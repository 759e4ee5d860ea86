"""The error that reaches an operator."""


class OperatorError(Exception):
    """Something that only the operator can put right. The text is one line that names the cause."""


def one_line(error: BaseException) -> str:
    """An application's exception, as the cause in an `OperatorError`."""
    return " ".join(f"{type(error).__name__}: {error}".split())


def ungrouped(error: BaseException) -> list[BaseException]:
    """The exceptions themselves, out of the groups that nurseries wrap them in."""
    if isinstance(error, BaseExceptionGroup):
        return [each for member in error.exceptions for each in ungrouped(member)]
    return [error]
