"""Makes text from elsewhere safe to show in a log or on a terminal."""

import re

_URL_PASSWORD = re.compile(r"(://[^\s:/@]*:)\S*@|([?&]\w*password=)[^\s&]*")


def printable(text: str) -> str:
    """The text on one line, with whatever could steer a terminal written as an escape."""
    if text.isprintable():
        return text
    return "".join(
        character if character.isprintable() else character.encode("unicode_escape").decode()
        for character in text
    )


def without_passwords(text: str) -> str:
    """The text with the password of each URL in it blanked out."""
    return _URL_PASSWORD.sub(lambda url: f"{url[1]}***@" if url[1] else f"{url[2]}***", text)


def safe(text: str) -> str:
    """The text as it may be logged."""
    return printable(without_passwords(text))
