"""A real osmo-stp, set up from the example in deploy/, and a caller that connects to it."""

import collections
import itertools
import random
import re
import socket
import subprocess
import threading
import tomllib
from contextlib import contextmanager

import msgspec
import trio

from tcap_cluster._gateways.options import GatewayOptions
from tcap_cluster._gateways.pool import GatewayPool
from tcap_cluster._lab.waiting import Waiter
from tcap_instance.msu import SLS_AT
from tests.support import ROOT

EXAMPLE = ROOT / "deploy" / "osmo-stp"
EXAMPLE_HOST = "127.0.0.1"
CONSOLE_PORT = 4239
M3UA_PORT = 2905


def _own_loopback_address():
    """osmo-stp's ports are fixed, so each gets an address on which they are free."""
    host = "127.{}.{}.{}".format(*random.SystemRandom().sample(range(1, 255), 3))
    for protocol, port in (socket.IPPROTO_TCP, CONSOLE_PORT), (socket.IPPROTO_SCTP, M3UA_PORT):
        with socket.socket(proto=protocol) as probe:
            probe.bind((host, port))
    return host


class OsmoStp:
    """Listens at `hosts`, for ASPs at `peers`. Both are one loopback address unless given."""

    def __init__(self, folder, hosts=(), peers=()):
        self._console = _own_loopback_address()
        self._hosts = hosts or (self._console,)
        self._peers = peers or (self._console,)
        self._log = folder / f"{self._console}.log"
        self._file = folder / f"{self._console}.cfg"
        text = (EXAMPLE / "osmo-stp.cfg").read_text()
        for line, addresses in (
            (" bind", [self._console]),
            ("  local-ip", self._hosts),
            ("  remote-ip", self._peers),
        ):
            lines = "".join(f"{line} {address}\n" for address in addresses)
            text = text.replace(f"{line} {EXAMPLE_HOST}\n", lines)
        self._file.write_text(text)
        self.wait = Waiter(self._log.read_text).wait

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.kill()
        print(self._log.read_text()[-3000:])

    def start(self):
        with self._log.open("a") as log:
            command = ["setpriv", "--pdeathsig", "KILL", "osmo-stp", "-c", self._file]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def settings(self, file):
        """The text of an example's settings, with this gateway's addresses."""
        text = (EXAMPLE / file).read_text()
        text = text.replace(f"//{EXAMPLE_HOST}", f"//{','.join(self._hosts)}")
        return text.replace(f'"{EXAMPLE_HOST}', f'"{",".join(self._peers)}')

    def table(self, file):
        return tomllib.loads(self.settings(file))["gateways"][0]

    def options(self, file, **changes):
        return msgspec.convert(self.table(file) | changes, GatewayOptions)

    def wait_for_active(self, *names):
        """Until osmo-stp itself says that these ASPs, and no others, are active."""
        self.wait(lambda: self._active() == set(names), f"osmo-stp to have {names} active")

    def _active(self):
        assert self.process.poll() is None, self._log.read_text()
        shown = ""
        try:
            with socket.create_connection((self._console, CONSOLE_PORT), 30) as console:
                console.sendall(b"show cs7 instance 0 asp\n")
                while shown.count("OsmoSTP> ") < 2 and (more := console.recv(4096)):
                    shown += more.decode("latin-1")
        except ConnectionRefusedError:
            return None
        return set(re.findall(r"^(\S+) +\S+ +ASP_ACTIVE", shown, re.MULTILINE))


class Caller:
    """A pool in a thread of its own, with the two methods that the lab's `Peer` needs."""

    def __init__(self, stps):
        self.msus = collections.deque()
        self._stps = stps
        self._links = itertools.cycle(range(16))
        self._pool = GatewayPool(
            [stp.options("caller.toml") for stp in stps],
            "caller",
            lambda network, msus: self.msus.extend(msus),
            lambda *news: None,
            lambda event, detail: print("caller:", event.name, detail),
        )

    @contextmanager
    def running(self):
        started, scope = threading.Event(), trio.CancelScope()

        async def main():
            self._token = trio.lowlevel.current_trio_token()
            started.set()
            self._pool.set_active(True)
            with scope:
                await self._pool.run()

        thread = threading.Thread(target=trio.run, args=(main,), daemon=True)
        thread.start()
        started.wait()
        try:
            yield self
        finally:
            self._call(scope.cancel)
            thread.join()

    def status(self):
        return self._call(self._pool.status)

    def prefer(self, chosen):
        options = [
            stp.options("caller.toml", priority=int(stp is not chosen)) for stp in self._stps
        ]
        self._call(self._pool.reconfigure, options)

    def send(self, msus, node):
        sls = bytes([next(self._links)])  # the peer has only one, which would use one gateway
        msus = [msu[:SLS_AT] + sls + msu[SLS_AT + 1 :] for msu in msus]
        self._call(self._pool.send, "default", msus)
        return True

    def receive(self):
        return ("", self.msus.popleft()) if self.msus else None

    def _call(self, function, *arguments):
        return trio.from_thread.run_sync(function, *arguments, trio_token=self._token)
