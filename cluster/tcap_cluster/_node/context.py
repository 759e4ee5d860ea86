"""What the parts of a node share."""

from tcap_cluster._node.options import ClusterOptions
from tcap_cluster._node.ports import Gateways, Tracer
from tcap_cluster._node.status import NodeCounters
from tcap_cluster._service.stack import Stack
from tcap_instance.events import Report
from tcap_instance.tid import TidLayout
from tcap_replication.keys import ClusterKeys
from tcap_replication.session import Session


class Context:
    def __init__(
        self,
        options: ClusterOptions,
        layout: TidLayout,
        session: Session,
        stack: Stack,
        gateways: Gateways,
        tracer: Tracer,
        report: Report,
    ) -> None:
        self.options = options
        self.layout = layout
        self.session = session
        self.clock = session.clock
        self.keys = ClusterKeys(options.name)
        self.stack = stack
        self.gateways = gateways
        self.tracer = tracer
        self.report = report
        self.counters = NodeCounters()

    def transmit(self, network: str, msus: list[bytes]) -> None:
        if self.tracer.enabled:
            self.tracer.traffic(True, network, msus)
        self.gateways.send(network, msus)
