"""A node's log on standard error, for people or as JSON."""

import json
import logging
import queue
import sys
import threading
from datetime import UTC, datetime
from typing import Final, TextIO

from tcap_cluster._observe.options import LogOptions
from tcap_cluster._observe.text import safe, without_passwords

LINES_WAITING_MAX: Final = 10_000
MESSAGE_CHARACTERS_MAX: Final = 4_000
FLUSH_TIMEOUT_S: Final = 2.0


class _Formatter(logging.Formatter):
    def __init__(self, node: str, as_json: bool) -> None:
        super().__init__()
        self._node = node
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC)
        time = moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
        part = record.name.removeprefix("tcap_cluster.")
        message = without_passwords(record.getMessage())[:MESSAGE_CHARACTERS_MAX]
        traceback = self.formatException(record.exc_info) if record.exc_info else ""
        if not self._as_json:
            head = safe(f"{time} {record.levelname:<7} {self._node} {part}: {message}")
            # Indented, so that no text inside an exception can pass for a line of the log.
            return "\n    ".join([head, *map(safe, traceback.splitlines())])
        fields = {
            "time": time,
            "level": record.levelname.lower(),
            "node": self._node,
            "part": part,
            "event": getattr(record, "event", ""),
            "message": message,
            "traceback": without_passwords(traceback),
        }
        return json.dumps({key: value for key, value in fields.items() if value})


class BackgroundHandler(logging.Handler):
    """Writes from a thread of its own, so that a blocked pipe costs lines and not the lease."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._stream = stream
        self._waiting: queue.Queue[str] = queue.Queue(LINES_WAITING_MAX)
        self._lost = 0
        threading.Thread(target=self._write_forever, name="log", daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            if self._lost:
                text = f"{self._lost} lines were lost"
                notice = logging.LogRecord("log", logging.WARNING, "", 0, text, None, None)
                self._waiting.put_nowait(self.format(notice))
                self._lost = 0
            self._waiting.put_nowait(self.format(record))
        except queue.Full:
            self._lost += 1
        except Exception:
            self.handleError(record)

    def flush(self) -> None:
        """Wait, but not for ever, until all lines are out. `logging` calls this at exit."""
        waiting = self._waiting
        with waiting.all_tasks_done:
            waiting.all_tasks_done.wait_for(lambda: not waiting.unfinished_tasks, FLUSH_TIMEOUT_S)

    def _write_forever(self) -> None:
        while True:
            line = self._waiting.get()
            try:
                self._stream.write(line + "\n")
                self._stream.flush()
            except (OSError, ValueError):
                self._lost += 1
            finally:
                self._waiting.task_done()


def configure_logging(options: LogOptions, node: str) -> None:
    """Send this process's log to standard error. Call it again to change the options."""
    root = logging.getLogger()
    handler = next((each for each in root.handlers if isinstance(each, BackgroundHandler)), None)
    if handler is None:
        # Not sys.stderr itself: Python aborts at exit if a blocked thread holds that one's lock.
        descriptor = sys.stderr.fileno()
        stream = open(descriptor, "w", errors="backslashreplace", closefd=False)  # noqa: SIM115
        handler = BackgroundHandler(stream)
        root.addHandler(handler)
    handler.setFormatter(_Formatter(node, options.format == "json"))
    root.setLevel(options.level.upper())
    logging.captureWarnings(True)
