"""One node of a lab: a real `tcap-cluster run` process."""

import http.client
import signal
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Final

from tcap_cluster._lab.errors import LabError
from tcap_cluster._lab.network import HOST
from tcap_replication.embedded import free_port, spawn

_HTTP_TIMEOUT_SECONDS: Final = 5
_FATAL_SIGNALS: Final = (signal.SIGKILL, signal.SIGTERM, signal.SIGINT)


class NodeProcess:
    """`command` is all of its command line but the name and the HTTP address."""

    def __init__(
        self, name: str, command: Sequence[str], folder: Path, environment: Mapping[str, str]
    ) -> None:
        self.name = name
        self.port = free_port()
        self.dismissed = False  # it has been told to end
        self._log = folder / f"{name}.log"
        argv = [*command, "--name", name, "--http", f"{HOST}:{self.port}"]
        with self._log.open("ab") as log:
            self._process = spawn(argv, stdout=log, stderr=log, env=environment)
        self.pid = self._process.pid

    def exit_code(self) -> int | None:
        """None while it runs; the negative of the signal if one ended it."""
        return self._process.poll()

    def signal(self, number: signal.Signals) -> None:
        self.dismissed |= number in _FATAL_SIGNALS
        self._process.send_signal(number)

    def kill(self) -> None:
        self.signal(signal.SIGKILL)
        self._process.wait()

    def check_alive(self) -> None:
        """Raise LabError if it has ended unasked."""
        if not self.dismissed and (code := self.exit_code()) is not None:
            lines = [line.strip(" |+-") for line in self.log().splitlines()]  # as of a traceback
            last_line = next(filter(None, reversed(lines)), "it printed nothing")
            error = LabError(f"node {self.name} ended with code {code}: {last_line}")
            error.add_note(self.log())
            raise error

    def log(self) -> str:
        """All that it has printed, and all that earlier nodes of its name did."""
        return self._log.read_text(errors="replace")

    def get(self, path: str) -> tuple[int, str]:
        """The status and body of one of its HTTP routes. The status is 0 if it does not answer."""
        try:
            with closing(http.client.HTTPConnection(HOST, self.port, _HTTP_TIMEOUT_SECONDS)) as web:
                web.request("GET", path)
                response = web.getresponse()
                return response.status, response.read().decode()
        except (OSError, http.client.HTTPException):
            return 0, ""

    def is_ready(self) -> bool:
        return self.get("/readyz")[0] == http.client.OK

    def peak_memory_bytes(self) -> int:
        """The most that it has ever had resident."""
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024
