"""`tcap-cluster run`: one node, steered by signals."""

import gc
import logging
import signal
import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Final

import trio
import typer

from tcap_cluster._cli import signals
from tcap_cluster._cli.arguments import SettingsFile, find_applications_near
from tcap_cluster._errors import OperatorError
from tcap_cluster._node.process import RunningNode, run_node
from tcap_cluster._observe import systemd
from tcap_cluster._observe.build import version_line
from tcap_cluster._observe.http import parse_address
from tcap_cluster._observe.logs import configure_logging
from tcap_cluster._settings import Settings, load_settings
from tcap_cluster._settings.reload import Reload

YOUNG_OBJECTS_PER_COLLECTION: Final = 20_000  # a batch of messages makes thousands

_log = logging.getLogger("tcap_cluster.run")


def run(
    settings_file: SettingsFile,
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="This node's name, unique in the cluster.")
    ],
    standby: Annotated[
        bool, typer.Option("--standby", help="Take no range until an owner fails.")
    ] = False,
    http: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Serve /metrics, /healthz and /readyz here."),
    ] = None,
) -> None:
    """Run one node.

    SIGTERM or Ctrl-C hands its ranges over and exits 0. SIGHUP reloads the settings file.
    """
    if http is not None:
        parse_address(http)
    settings = load_settings(settings_file)
    configure_logging(settings.log, name)
    find_applications_near(settings_file)
    process = _Process(settings_file, settings, name)
    trio.run(process.run, standby, http)
    if process.abandoned:
        sys.exit(128 + signal.SIGINT)


class _Process:
    def __init__(self, settings_file: Path, settings: Settings, name: str) -> None:
        self._settings_file = settings_file
        self._settings = settings
        self._name = name
        self._node: RunningNode | None = None
        self._started = trio.Event()
        self._reloading = trio.Lock()
        self._stopping = False
        self.abandoned = False

    async def run(self, standby: bool, http: str | None) -> None:
        with trio.open_signal_receiver(signal.SIGTERM, signal.SIGINT, signal.SIGHUP) as received:
            signals.release()
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._run_node, standby, http, nursery.cancel_scope)
                async for number in received:
                    if number != signal.SIGHUP:
                        self._stop(signal.Signals(number), nursery.cancel_scope)
                    elif not self._reloading.statistics().tasks_waiting:
                        nursery.start_soon(self._reload)

    async def _run_node(self, standby: bool, http: str | None, whole: trio.CancelScope) -> None:
        async with trio.open_nursery() as nursery:
            self._node = await nursery.start(
                partial(run_node, self._settings, self._name, standby=standby, http=http)
            )
            self._started.set()
            gc.freeze()  # what start-up made is never scanned again, so collections stay short
            gc.set_threshold(YOUNG_OBJECTS_PER_COLLECTION)
            _log.info("%s runs in cluster %s", version_line(), self._settings.cluster.name)
        whole.cancel()

    def _stop(self, cause: signal.Signals, whole: trio.CancelScope) -> None:
        if self._node is None:
            whole.cancel()
        elif not self._stopping:
            _log.info("%s: handing over and stopping", cause.name)
            systemd.notify("STOPPING=1")
            self._stopping = True
            self._node.stop()
        elif cause is signal.SIGINT:  # supervisors repeat SIGTERM, and mean no more by it
            _log.warning("interrupted again: leaving without a handover")
            self.abandoned = True
            whole.cancel()

    async def _reload(self) -> None:
        async with self._reloading:
            await self._started.wait()
            assert self._node is not None
            try:
                wanted = await trio.to_thread.run_sync(
                    load_settings, self._settings_file, abandon_on_cancel=True
                )
                reload = Reload(self._settings, wanted)
                self._node.reconfigure(reload.settings)
            except Exception as error:  # no file may stop a running node
                unforeseen = not isinstance(error, OperatorError)
                _log.error("the old settings stay: %s", error, exc_info=unforeseen)
                return
            self._settings = reload.settings
            configure_logging(reload.settings.log, self._name)
            _log.info("settings reloaded; changed: %s", ", ".join(reload.applied) or "nothing")
            if reload.deferred:
                _log.warning("these changes need a restart: %s", ", ".join(reload.deferred))
