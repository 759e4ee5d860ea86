"""What these tests need of the machine. With REQUIRE_SCTP=1, a lack fails them."""

import os
import shutil
import socket

import pytest


def lacking(what):
    if os.environ.get("REQUIRE_SCTP") == "1":
        pytest.fail(f"REQUIRE_SCTP is set, but {what}", pytrace=False)
    pytest.skip(what)


def need_program(name):
    if shutil.which(name) is None:
        lacking(f"{name} is not installed")


def need_sctp():
    try:
        socket.socket(proto=socket.IPPROTO_SCTP).close()
    except OSError:
        lacking("this kernel has no SCTP: run pytest under tests/with-sctp")
