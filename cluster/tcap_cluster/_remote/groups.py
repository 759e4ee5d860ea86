"""All the groups of one node."""

from collections.abc import Mapping

from tcap_cluster._api.application import Application
from tcap_cluster._remote.exchange import Exchange
from tcap_cluster._remote.intake import Intake
from tcap_cluster._remote.options import GroupOptions
from tcap_cluster._remote.user import RemoteUser
from tcap_cluster._service.host import Host
from tcap_instance.events import Report
from tcap_replication.store import Store


class RemoteGroups:
    """An application for each group. One that `[[users]]` does not name is never started."""

    def __init__(
        self,
        groups: Mapping[str, GroupOptions],
        cluster: str,
        store: Store,
        host: Host,
        report: Report,
    ) -> None:
        self.applications: dict[str, Application] = {}
        self._exchanges: dict[str, Exchange] = {}
        for name, options in groups.items():
            exchange = self._exchanges[name] = Exchange(cluster, name, options, store, report)
            user = RemoteUser(exchange)
            intake = Intake(exchange, user, host)
            for task in (
                user.route_replies,
                intake.read_requests,
                intake.refuse_strays,
                intake.sweep,
            ):
                user.application.background(task)
            self.applications[name] = user.application

    def reconfigure(self, groups: Mapping[str, GroupOptions]) -> None:
        """Take the new options of the groups that are running."""
        for name, exchange in self._exchanges.items():
            exchange.options = groups.get(name, exchange.options)
