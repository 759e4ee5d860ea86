"""Calls the methods of an object in a child process, as lines of JSON over its standard streams."""

import subprocess
import sys
import threading
from collections.abc import Callable
from functools import cache
from inspect import signature
from typing import Any, get_type_hints

import msgspec
import trio

from tcap_cluster._lab.errors import LabError

_types = cache(get_type_hints)


async def serve(target: object) -> None:
    """Answer calls to `target` until standard input ends, or nobody reads the answers."""
    unread = b""
    async for chunk in trio.lowlevel.FdStream(sys.stdin.fileno()):
        *lines, unread = (unread + chunk).split(b"\n")
        for line in lines:
            name, raw = msgspec.json.decode(line)
            types = _types(getattr(type(target), name))
            arguments = {key: msgspec.convert(value, types[key]) for key, value in raw.items()}
            answer: tuple[str | None, object]
            try:
                answer = None, getattr(target, name)(**arguments)
            except Exception as error:
                answer = f"{name}: {error}", None
            try:
                sys.stdout.buffer.write(msgspec.json.encode(answer) + b"\n")
                sys.stdout.buffer.flush()
            except BrokenPipeError:
                return


class Remote:
    """Stands in for the instance of `kind` that its module serves when it is run."""

    def __init__(self, kind: type) -> None:
        self._kind = kind
        self._lock = threading.Lock()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", kind.__module__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the parent
        )

    def close(self) -> None:
        self._process.communicate()

    def __getattr__(self, name: str) -> Callable[..., Any]:
        function = getattr(self._kind, name)

        def call(*positional: object, **named: object) -> Any:
            _, *arguments = signature(function).bind(None, *positional, **named).arguments.items()
            error, result = self._exchange(msgspec.json.encode((name, dict(arguments))))
            if error is not None:
                raise LabError(error)
            return msgspec.convert(result, _types(function)["return"], str_keys=True)

        return call

    def _exchange(self, request: bytes) -> Any:
        assert self._process.stdin is not None and self._process.stdout is not None
        with self._lock:
            try:
                self._process.stdin.write(request + b"\n")
                self._process.stdin.flush()
                return msgspec.json.decode(self._process.stdout.readline())
            except (BrokenPipeError, msgspec.DecodeError):
                raise LabError("the gateway simulator has died") from None
