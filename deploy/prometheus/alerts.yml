# Each alert has an entry in docs/runbook.md, and a case in alerts-test.yml.
groups:
  - name: tcap-cluster
    rules:
      - alert: TcapClusterDown
        expr: |
          group by (cluster) (last_over_time(tcap_build_info[1h]))
          unless on (cluster) tcap_gateway_state{state="active"} == 1
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "No node of {{ $labels.cluster }} is active at a gateway."
          runbook: docs/runbook.md#tcapclusterdown

      - alert: TcapRangeWithoutOwner
        expr: min by (cluster) (tcap_ranges_without_owner) > 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "A range of {{ $labels.cluster }} has no owner, and its dialogues wait."
          runbook: docs/runbook.md#tcaprangewithoutowner

      - alert: TcapStoreUnreachable
        expr: tcap_store_up == 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.node }} cannot reach the store."
          runbook: docs/runbook.md#tcapstoreunreachable

      - alert: TcapOverloaded
        expr: |
          sum by (cluster, node) (rate(tcap_events_total{event="incoming_limit"}[1m])) > 0
          or sum by (cluster, node) (tcap_node_overloaded) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.node }} is refusing new dialogues."
          runbook: docs/runbook.md#tcapoverloaded

      - alert: TcapMessagesLost
        expr: |
          sum by (cluster, node, reason) (
            increase(tcap_messages_dropped_total{layer=~"node|gateway"}[5m])
          ) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.node }} has dropped messages: {{ $labels.reason }}."
          runbook: docs/runbook.md#tcapmessageslost

      - alert: TcapNodeDown
        expr: up{job="tcap"} == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The node at {{ $labels.instance }} is down, or has stalled."
          runbook: docs/runbook.md#tcapnodedown

      - alert: TcapNoStandby
        expr: max by (cluster) (tcap_ranges_without_standby) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "A range of {{ $labels.cluster }} has no standby ready."
          runbook: docs/runbook.md#tcapnostandby

      - alert: TcapTakeover
        expr: increase(tcap_takeovers_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} has taken over from a node that failed."
          runbook: docs/runbook.md#tcaptakeover

      - alert: TcapReplicationLag
        expr: max by (cluster, node) (tcap_replication_lag_seconds) > 5
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The copies on {{ $labels.node }} are more than 5 s old."
          runbook: docs/runbook.md#tcapreplicationlag

      - alert: TcapCommitsSlow
        expr: histogram_quantile(0.99, rate(tcap_commit_duration_seconds_bucket[5m])) > 0.025
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "More than 1% of the commits of {{ $labels.node }} take over 25 ms."
          runbook: docs/runbook.md#tcapcommitsslow

      - alert: TcapEventLoopSlow
        expr: histogram_quantile(1, rate(tcap_node_loop_delay_seconds_bucket[5m])) > 0.25
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} has paused for more than 250 ms."
          runbook: docs/runbook.md#tcapeventloopslow

      - alert: TcapGatewayDown
        expr: tcap_gateway_state{state=~"down|connected"} == 1
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} is not up at gateway {{ $labels.gateway }}."
          runbook: docs/runbook.md#tcapgatewaydown

      - alert: TcapGatewayPathDown
        expr: tcap_gateway_paths{state="down"} > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} has lost an SCTP path to {{ $labels.gateway }}."
          runbook: docs/runbook.md#tcapgatewaypathdown

      - alert: TcapAbortsHigh
        expr: |
          sum by (cluster) (rate(tcap_aborts_total{cause!~"user|context_not_supported|dialogue_refused"}[5m]))
          > 0.05 * sum by (cluster) (rate(tcap_dialogues_begun_total[5m])) + 0.01
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "More than 5% of the dialogues of {{ $labels.cluster }} end in an abort that no user asked for."
          runbook: docs/runbook.md#tcapabortshigh

      - alert: TcapApplicationFailing
        expr: |
          sum by (cluster, event) (increase(tcap_events_total{
            event=~"handler_failed|hook_failed|redelivery_limit|internal_error|group_has_no_worker|worker_silent"
          }[5m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "An application of {{ $labels.cluster }} is failing: {{ $labels.event }}."
          runbook: docs/runbook.md#tcapapplicationfailing
