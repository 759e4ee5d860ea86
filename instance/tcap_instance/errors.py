"""The error that every parser raises."""


class DecodeError(ValueError):
    """Bytes that cannot be decoded: what is wrong with them, and at which offset."""

    def __init__(self, problem: str, offset: int) -> None:
        super().__init__(f"{problem} at offset {offset}")
        self.problem = problem
        self.offset = offset
