"""Two network namespaces joined by two links, each of which can be cut."""

import ctypes
import os
import subprocess
from contextlib import ExitStack, contextmanager

from tests.e2e.sctp.needs import lacking, need_program

NEAR = ("192.0.2.1", "198.51.100.1")
FAR = ("192.0.2.2", "198.51.100.2")

_CLONE_NEWNET = 0x40000000
_PATH_ACTIVE = "2"
_libc = ctypes.CDLL(None, use_errno=True)


def _run(program, *commands):
    subprocess.run([program, "-batch", "-"], input="\n".join(commands), text=True, check=True)


@contextmanager
def _returning():
    with open("/proc/thread-self/ns/net") as home:
        try:
            yield
        finally:
            _libc.setns(home.fileno(), _CLONE_NEWNET)


class Host:
    """A new network namespace. It has no name, and goes when its last user does."""

    def __init__(self):
        with _returning():
            if _libc.unshare(_CLONE_NEWNET):
                lacking(f"a network namespace cannot be made: {os.strerror(ctypes.get_errno())}")
            self.descriptor = os.open("/proc/thread-self/ns/net", os.O_RDONLY)

    @contextmanager
    def entered(self):
        """Sockets and processes that this thread makes meanwhile belong to this host."""
        with _returning():
            assert _libc.setns(self.descriptor, _CLONE_NEWNET) == 0
            yield

    def has_confirmed_paths(self):
        """Whether every peer address has answered a heartbeat. Until then SCTP does not use it."""
        with self.entered(), open("/proc/thread-self/net/sctp/remaddr") as table:
            states = [line.split()[-1] for line in table][1:]
        return set(states) == {_PATH_ACTIVE}

    @contextmanager
    def losing(self, link):
        """All that this host sends on the link vanishes meanwhile, without a word."""
        with self.entered():
            _run("tc", f"qdisc add dev link{link} root netem loss 100%")
        try:
            yield
        finally:
            with self.entered():
                _run("tc", f"qdisc del dev link{link} root")


@contextmanager
def two_hosts():
    """Enters the near host, and yields the far one, with the near one as its `peer`."""
    need_program("ip")
    need_program("tc")
    with ExitStack() as stack:
        near, far = Host(), Host()
        far.peer = near
        for host in near, far:
            stack.callback(os.close, host.descriptor)
        stack.enter_context(near.entered())
        there = f"/proc/{os.getpid()}/fd/{far.descriptor}"
        _run("ip", *(f"link add link{n} type veth peer name link{n} netns {there}" for n in (0, 1)))
        for host, addresses in (near, NEAR), (far, FAR):
            commands = [f"address add {each}/24 dev link{n}" for n, each in enumerate(addresses)]
            commands += [f"link set {device} up" for device in ("lo", "link0", "link1")]
            with host.entered():
                _run("ip", *commands)
        yield far
