# Three nodes and a standby, Redis with Sentinel, a simulated gateway, Prometheus and Grafana.
#   STORE_PASSWORD=... docker compose -f deploy/container/compose.yaml up --build
name: tcap-cluster

x-program: &program
  image: tcap-cluster
  pull_policy: never
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-node: &node
  <<: *program
  depends_on: [gateway, sentinel-1, sentinel-2, sentinel-3]
  environment:
    TCAP_CLUSTER_STORE_PASSWORD: ${STORE_PASSWORD:?set STORE_PASSWORD}
    TCAP_CLUSTER_SENTINEL_PASSWORD: ${STORE_PASSWORD:?set STORE_PASSWORD}
  volumes:
    - ./cluster.toml:/etc/tcap-cluster/cluster.toml:ro
    - traces:/var/lib/tcap-cluster
  stop_grace_period: 45s
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - import urllib.request as web; web.urlopen("http://127.0.0.1:9464/readyz", timeout=2)
    interval: 5s
    start_period: 30s

x-store: &store
  image: redis:7.2
  user: redis
  entrypoint: [sh, /store.sh]
  restart: unless-stopped
  environment:
    STORE_PASSWORD: ${STORE_PASSWORD:?set STORE_PASSWORD}
    PRIMARY: 172.29.77.2 6379
  volumes:
    - ./store.sh:/store.sh:ro

services:
  a:
    <<: *node
    command: [run, --name, a, --http, "0.0.0.0:9464"]
  b:
    <<: *node
    command: [run, --name, b, --http, "0.0.0.0:9464"]
  c:
    <<: *node
    command: [run, --name, c, --http, "0.0.0.0:9464"]
  standby:
    <<: *node
    command: [run, --name, standby, --standby, --http, "0.0.0.0:9464"]

  # It builds the image for all: parallel builds of one tag can collide.
  gateway:
    <<: *program
    build:
      context: ../..
      dockerfile: deploy/container/Dockerfile
    command: [gateway, --listen, "0.0.0.0:2905"]

  # docker compose run --rm load
  load:
    <<: *program
    profiles: [load]
    restart: "no"
    command: [load, -c, /caller.toml, --to, "2", --rate, "500", --seconds, "300"]
    volumes:
      - ./caller.toml:/caller.toml:ro

  # Sentinel knows a server by its address, so these two keep theirs.
  redis-1:
    <<: *store
    command: [primary]
    networks:
      default: {ipv4_address: 172.29.77.2}
  redis-2:
    <<: *store
    command: [replica]
    networks:
      default: {ipv4_address: 172.29.77.3}
  sentinel-1: &sentinel
    <<: *store
    command: [sentinel]
    depends_on: [redis-1, redis-2]
  sentinel-2: *sentinel
  sentinel-3: *sentinel

  prometheus:
    image: prom/prometheus:v2.53.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ../prometheus:/etc/prometheus:ro

  grafana:
    image: grafana/grafana:11.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /dashboards/dashboard.json
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboard.json:/dashboards/dashboard.json:ro

networks:
  default:
    ipam:
      config:
        - subnet: 172.29.77.0/24
          ip_range: 172.29.77.128/25

volumes:
  traces:
