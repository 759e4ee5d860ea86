"""The `[store]` settings."""

from typing import Annotated

from msgspec import Meta, Struct


class StoreOptions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How to use the store that `[cluster] store` names. Passwords come from the environment."""

    wait_for_replicas: Annotated[
        bool,
        Meta(
            description="Send a message only when every live replica of the store has its commit. "
            "Costs nothing where the store has no replicas."
        ),
    ] = True
    min_replicas: Annotated[
        int,
        Meta(
            description="Commit nothing while fewer replicas than this confirm. "
            "With 0, a primary that has lost all its replicas goes on alone.",
            ge=0,
            le=16,
        ),
    ] = 0
    replica_grace_ms: Annotated[
        int,
        Meta(
            description="For how long commits wait for a replica that has vanished, where neither "
            "Sentinel nor Redis Cluster can declare it dead.",
            ge=0,
            le=3_600_000,
        ),
    ] = 3000
    tls_ca_file: Annotated[
        str | None,
        Meta(description="PEM file of the authorities to trust, in place of the system's."),
    ] = None
    tls_certificate_file: Annotated[
        str | None, Meta(description="PEM file of the client certificate, if the store wants one.")
    ] = None
    tls_key_file: Annotated[
        str | None,
        Meta(description="PEM file of the client's key, unless the certificate file holds it."),
    ] = None
    tls_check_hostname: Annotated[
        bool,
        Meta(description="Require a server's certificate to name the host or address dialled."),
    ] = True

    def __post_init__(self) -> None:
        if self.min_replicas and not self.wait_for_replicas:
            raise ValueError("min_replicas needs wait_for_replicas = true")
        if self.tls_key_file and not self.tls_certificate_file:
            raise ValueError("tls_key_file needs tls_certificate_file")
