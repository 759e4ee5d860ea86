# From the project's root: docker build -f deploy/container/Dockerfile -t tcap-cluster .
FROM python:3.11-bookworm AS build
WORKDIR /source
COPY pyproject.toml setup.py README.md LICENSE ./
COPY instance instance
COPY replication replication
COPY cluster cluster
# With TCAP_CLUSTER_COMPILE=1 the build fails rather than fall back to the interpreter.
RUN python -m venv /opt/tcap-cluster \
 && TCAP_CLUSTER_COMPILE=1 /opt/tcap-cluster/bin/pip install --no-cache-dir . \
 && /opt/tcap-cluster/bin/tcap-cluster --version | grep compiled

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --no-create-home tcap \
 && install --directory --owner tcap --mode 700 /var/lib/tcap-cluster
COPY --from=build /opt/tcap-cluster /opt/tcap-cluster
ENV PATH=/opt/tcap-cluster/bin:$PATH \
    TCAP_CLUSTER_CONFIG=/etc/tcap-cluster/cluster.toml
USER 10001
WORKDIR /var/lib/tcap-cluster
ENTRYPOINT ["tcap-cluster"]
CMD ["--help"]
