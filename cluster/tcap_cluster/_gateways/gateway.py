"""One `[[gateways]]` entry: keeping its association up, or taking in its peers."""

import logging
import random
import socket
from ipaddress import IPv6Address, ip_address, ip_network
from typing import Final

import trio
from msgspec.structs import replace

from tcap_cluster._gateways import sctp, sockets
from tcap_cluster._gateways.association import Association, now_ms
from tcap_cluster._gateways.events import GatewayEvent
from tcap_cluster._gateways.options import GatewayOptions
from tcap_cluster._gateways.router import Router
from tcap_cluster._gateways.status import Counters, GatewayStatus
from tcap_cluster._gateways.transport import TcpTransport, Transport, describe
from tcap_instance.events import EventType, Report
from tcap_instance.m3ua.answerer import Answerer
from tcap_instance.m3ua.asp import Asp
from tcap_instance.m3ua.endpoint import AspState, Profile, Tap
from tcap_instance.m3ua.messages import TrafficMode

FIRST_PAUSE_MS: Final = 50
MAX_PEERS: Final = 64

_TRAFFIC_MODES: Final = {"loadshare": TrafficMode.LOADSHARE, "override": TrafficMode.OVERRIDE}

log = logging.getLogger("tcap_cluster.gateways")


class Gateway:
    """The owner of its associations, which it lends to its network's router."""

    def __init__(
        self,
        options: GatewayOptions,
        node_name: str,
        router: Router,
        report: Report,
        tap: Tap | None,
    ) -> None:
        self.options = options
        self.associations: list[Association] = []
        self.received = router.received
        self._router = router
        self._report_unnamed = report
        self._tap = tap
        self._wanted = False
        self._counters = Counters()
        self._listener: socket.socket | None = None
        self._was_active = False
        contexts = options.routing_context
        self._profile = Profile(
            routing_contexts=(contexts,) if isinstance(contexts, int) else contexts,
            network_appearance=options.network_appearance,
            asp_identifier=options.asp_identifier,
            info=node_name,
            traffic_mode=_TRAFFIC_MODES.get(options.traffic_mode),
            ack_timeout_ms=options.ack_timeout_ms,
            heartbeat_ms=options.heartbeat_ms,
            audit_ms=options.audit_ms,
        )

    async def open(self) -> None:
        """Do what can fail for good. Raises OperatorError."""
        if self.options.listen:
            self._listener = await sockets.listen(self.options)
        else:
            await sockets.check_local_end(self.options)

    def close(self) -> None:
        """Undo `open`."""
        if self._listener is not None:
            self._listener.close()

    async def run(self) -> None:
        """Serve until cancelled."""
        if self._listener is None:
            await self._keep_connected()
        else:
            await self._accept(self._listener)

    def set_active(self, active: bool) -> None:
        """Ask for traffic or for none, on every association present and future."""
        self._wanted = active
        for association in self.associations:
            association.set_active(active)

    def set_routing(self, priority: int, destinations: tuple[int, ...]) -> None:
        """Change the settings that need no new association."""
        self.options = replace(self.options, priority=priority, destinations=destinations)
        for association in self.associations:
            association.options = self.options
        self._router.refresh()

    def changed(self, association: Association) -> None:
        """Have the router choose afresh, and say what has changed."""
        self._router.refresh()
        if association.active and association.behind:
            self._report(GatewayEvent.GATEWAY_BEHIND, f"{association.backlog_octets()} octets wait")
        active = any(each.active for each in self.associations)
        if active != self._was_active:
            self._was_active = active
            log.info("gateway %s: %s", self.options.name, "active" if active else "inactive")

    def status(self) -> GatewayStatus:
        """A snapshot."""
        associations = self.associations
        state = "connected" if associations else "down"
        if any(each.endpoint.state is not AspState.DOWN for each in associations):
            state = "active" if any(each.active for each in associations) else "inactive"
        return GatewayStatus(
            name=self.options.name,
            state=state,
            associations=len(associations),
            connects=self._counters.connects,
            received=self._counters.received,
            sent=self._counters.sent,
            backlog_octets=sum(each.backlog_octets() for each in associations),
            unavailable=sum(len(each.endpoint.routes.impaired()) for each in associations),
            paths={
                host: up for each in associations for host, up in each.transport.paths().items()
            },
        )

    async def _keep_connected(self) -> None:
        longest_ms = self.options.reconnect_ms
        pause_ms = FIRST_PAUSE_MS
        while True:
            try:
                connected = await sockets.connect(self.options)
            except OSError as error:
                self._report(GatewayEvent.GATEWAY_UNREACHABLE, describe(error))
            else:
                connected_at_ms = now_ms()
                await self._serve(connected)
                if now_ms() - connected_at_ms >= longest_ms:  # not a peer that hangs up at once
                    pause_ms = FIRST_PAUSE_MS
            pause_ms = min(pause_ms, longest_ms)
            await trio.sleep(random.uniform(0.5, 1) * pause_ms / 1000)
            pause_ms *= 2

    async def _accept(self, listener: socket.socket) -> None:
        async with trio.open_nursery() as nursery:
            while True:
                await trio.lowlevel.wait_readable(listener)
                try:
                    connected, (host, *_) = listener.accept()
                except OSError as error:  # out of descriptors, or the peer has already gone
                    self._report(GatewayEvent.GATEWAY_PEER_REFUSED, describe(error))
                    await trio.sleep(FIRST_PAUSE_MS / 1000)
                    continue
                if objection := self._objection(host):
                    self._report(GatewayEvent.GATEWAY_PEER_REFUSED, f"{host}: {objection}")
                    connected.close()
                else:
                    connected.setblocking(False)
                    nursery.start_soon(self._serve, connected)

    def _objection(self, host: str) -> str | None:
        peer = ip_address(host)
        if isinstance(peer, IPv6Address):
            peer = peer.ipv4_mapped or peer
        blocks = self.options.accept_from
        if blocks and not any(peer in ip_network(block) for block in blocks):
            return "not in accept_from"
        if len(self.associations) >= MAX_PEERS:
            return f"{MAX_PEERS} peers are connected already"
        return None

    async def _serve(self, connected: socket.socket) -> None:
        try:
            transport = self._transport(connected)
        except OSError as error:
            connected.close()
            self._report(GatewayEvent.GATEWAY_LOST, describe(error))
            return
        endpoint = (Answerer if self.options.listen else Asp)(self._profile, self._report, now_ms())
        endpoint.tap = self._tap
        association = Association(self.options, transport, endpoint, self._counters, self)
        self._counters.connects += 1
        log.info("gateway %s: connected", self.options.name)
        self.associations.append(association)
        self._router.associations.append(association)
        try:
            association.set_active(self._wanted)
            self._report(GatewayEvent.GATEWAY_LOST, await association.run())
        finally:
            self.associations.remove(association)
            self._router.associations.remove(association)
            self.changed(association)
        self._router.reroute(association)

    def _transport(self, connected: socket.socket) -> Transport:
        if connected.proto == sctp.PROTOCOL:
            return sctp.SctpTransport(connected, self._on_path)
        return TcpTransport(connected)

    def _on_path(self, host: str, up: bool) -> None:
        if up:
            log.info("gateway %s: the path to %s is back", self.options.name, host)
        else:
            self._report(GatewayEvent.GATEWAY_PATH_DOWN, host)

    def _report(self, event: EventType, detail: str) -> None:
        self._report_unnamed(event, f"gateway {self.options.name}: {detail}")
