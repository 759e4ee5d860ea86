"""Where things are in the store. Keys that one script touches share a hash tag."""


class RangeKeys:
    """The keys of one range."""

    def __init__(self, cluster: str, instance: int) -> None:
        prefix = f"tcap:{{{cluster}:{instance}}}"
        self.owner = f"{prefix}:owner"
        self.log = f"{prefix}:log"
        self.inbox = f"{prefix}:inbox"
        self.all = (self.owner, self.log, self.inbox)


class ClusterKeys:
    """The keys and channels that all nodes of a cluster share."""

    def __init__(self, cluster: str) -> None:
        self.cluster = cluster
        self._prefix = f"tcap:{{{cluster}}}"
        self.nodes = f"{self._prefix}:nodes"
        self.meta = f"{self._prefix}:meta"
        self.probe = f"{self._prefix}:probe"
        self.news = f"{self._prefix}:news"

    def presence(self, boot: int | str) -> str:
        """The channel to which a process stays subscribed for as long as it lives."""
        return f"{self._prefix}:alive:{boot}"

    def of_range(self, instance: int) -> RangeKeys:
        return RangeKeys(self.cluster, instance)
