"""Writes the messages that a filter picks to this node's trace file."""

import contextlib
import logging
import time
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

from tcap_cluster._capture.writer import CaptureWriter
from tcap_cluster._observe.options import TraceFilter
from tcap_cluster._observe.trace_filter import Matcher
from tcap_cluster._observe.trace_order import TraceOrder
from tcap_cluster._settings import Settings

_log = logging.getLogger("tcap_cluster.trace")


class Tracer:
    """An order from the store overrides `[trace]`. A failure stops the trace, never the node."""

    def __init__(self, settings: Settings, node: str) -> None:
        self.enabled = False
        self.written = 0
        self._node = node
        self._packed_order: bytes | None = None
        self._order: TraceOrder | None = None
        self._writer: CaptureWriter | None = None
        self._file = (Path(), 0)  # the writer's path and size
        self.reconfigure(settings)

    def reconfigure(self, settings: Settings) -> None:
        self._settings = settings
        self._apply()

    def follow(self, packed_order: bytes | None) -> None:
        """Take note of the order that is now in the store, if there is one."""
        if packed_order == self._packed_order:
            return
        self._packed_order, self._order = packed_order, None
        if packed_order:
            try:
                self._order = TraceOrder.unpack(packed_order)
            except ValueError as error:
                _log.warning("the order to trace is ignored, as it cannot be read: %s", error)
        self._apply()

    def tick(self) -> None:
        """End an order that has run out, and let readers of the file see what was written."""
        if self._order is not None and time.time() >= self._order.until_s:
            self._apply()
        if self._writer is not None:
            with self._guarded():
                self._writer.flush()

    def close(self) -> None:
        self.enabled = False
        writer, self._writer = self._writer, None
        if writer is not None:
            _log.info("tracing to %s has stopped", self._file[0])
            with self._guarded():
                writer.close()

    def traffic(self, outbound: bool, network: str, msus: list[bytes]) -> None:
        """MSUs as they come from a gateway, or are given to one."""
        if self.enabled and not self._wanted.faulty_only:
            self._write(outbound, network, msus, self._node)

    def fault(self, network: str, msu: bytes) -> None:
        """A received MSU that the stack has found faulty."""
        if self.enabled and self._wanted.faulty_only:
            self._write(False, network, [msu], f"{self._node}: faulty")

    def management(self, outbound: bool, message: bytes) -> None:
        """An M3UA message other than DATA."""
        if not self.enabled or self._wanted.faulty_only or "m3ua" not in self._wanted.layers:
            return
        if self._takes(outbound):
            with self._guarded():
                at_us = time.time_ns() // 1000
                self._opened().write_m3ua(message, at_us, outbound=outbound, comment=self._node)
                self.written += 1

    def _takes(self, outbound: bool) -> bool:
        return self._wanted.direction != ("in" if outbound else "out")

    def _write(self, outbound: bool, network: str, msus: list[bytes], comment: str) -> None:
        if not self._takes(outbound):
            return
        with self._guarded():
            sccp = self._networks[network].sccp
            at_us = time.time_ns() // 1000
            for msu in filter(self._matchers[network].matches, msus):
                self._opened().write(
                    msu,
                    at_us,
                    outbound=outbound,
                    variant=sccp.variant,
                    bits=sccp.bits,
                    comment=comment,
                )
                self.written += 1

    def _apply(self) -> None:
        if self._order is not None and time.time() >= self._order.until_s:
            self._order = None
        options = self._settings.trace
        name = quote(f"{self._settings.cluster.name}-{self._node}.pcapng", safe="")
        file = (Path(options.directory, name).absolute(), options.max_megabytes * 1_000_000)
        wanted = self._order is not None or options.enabled
        if not wanted or file != self._file:
            self.close()
        self._file = file
        self._wanted: TraceFilter = options if self._order is None else self._order.wanted
        self.enabled = wanted
        if wanted:
            self._networks = self._settings.all_networks()
            self._matchers = {
                name: Matcher(self._wanted, network) for name, network in self._networks.items()
            }

    def _opened(self) -> CaptureWriter:
        if self._writer is None:
            path, max_octets = self._file
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._writer = CaptureWriter(path, max_octets)
            _log.info("tracing to %s", path)
        return self._writer

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            _log.error("cannot trace to %s: %s", self._file[0], error)
            self.close()
