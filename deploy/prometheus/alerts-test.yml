# promtool test rules alerts-test.yml
# In each case the alert is silent at 5 minutes, and fires at 12.
rule_files: [alerts.yml]
evaluation_interval: 15s
tests:
  - name: TcapClusterDown
    interval: 15s
    input_series:
      - series: tcap_build_info{cluster="hlr", node="a"}
        values: 1x20 stale
      - series: tcap_gateway_state{cluster="hlr", node="a", state="active"}
        values: 1x20 stale
      - series: tcap_gateway_state{cluster="hlr", node="b", state="active"}
        values: 0x50
    alert_rule_test:
      - {eval_time: 5m, alertname: TcapClusterDown, exp_alerts: []}
      - eval_time: 12m
        alertname: TcapClusterDown
        exp_alerts:
          - exp_labels: {cluster: hlr, severity: critical}
            exp_annotations:
              summary: "No node of hlr is active at a gateway."
              runbook: docs/runbook.md#tcapclusterdown

  - name: TcapRangeWithoutOwner
    interval: 15s
    input_series:
      - series: tcap_ranges_without_owner{cluster="hlr", node="a"}
        values: 1x50
      - series: tcap_ranges_without_owner{cluster="hlr", node="b"}
        values: 0x20 1x30
    alert_rule_test:
      - {eval_time: 5m, alertname: TcapRangeWithoutOwner, exp_alerts: []}
      - eval_time: 12m
        alertname: TcapRangeWithoutOwner
        exp_alerts:
          - exp_labels: {cluster: hlr, severity: critical}
            exp_annotations:
              summary: "A range of hlr has no owner, and its dialogues wait."
              runbook: docs/runbook.md#tcaprangewithoutowner

  - name: TcapStoreUnreachable
    interval: 15s
    input_series:
      - series: tcap_store_up{cluster="hlr", node="a"}
        values: 1x19 0x31
    alert_rule_test:
      - {eval_time: 5m, alertname: TcapStoreUnreachable, exp_alerts: []}
      - eval_time: 12m
        alertname: TcapStoreUnreachable
        exp_alerts:
          - exp_labels: {cluster: hlr, node: a, severity: critical}
            exp_annotations:
              summary: "a cannot reach the store."
              runbook: docs/runbook.md#tcapstoreunreachable

  - name: TcapOverloaded
    interval: 15s
    input_series:
      - series: tcap_node_overloaded{cluster="hlr", node="a"}
        values: 0x50
      - series: tcap_events_total{cluster="hlr", node="a", event="incoming_limit"}
        values: 0x20 1+5x30
    alert_rule_test:
      - {eval_time: 5m, alertname: TcapOverloaded, exp_alerts: []}
      - eval_time: 12m
        alertname: TcapOverloaded
        exp_alerts:
          - exp_labels: {cluster: hlr, node: a, severity: critical}
            exp_annotations:
              summary: "a is refusing new dialogues."
              runbook: docs/runbook.md#tcapoverloaded

  - name: TcapMessagesLost
    interval: 15s
    input_series:
      - series: tcap_messages_dropped_total{cluster="hlr", node="a", layer="node", reason="backlog_full"}
        values: 0x40 3x10
      - series: tcap_messages_dropped_total{cluster="hlr", node="a", layer="tcap", reason="unrecognized_tid"}
        values: 0+1x50
    alert_rule_test:
      - {eval_time: 5m, alertname: TcapMessagesLost, exp_alerts: []}
      - eval_time: 12m
        alertname: TcapMessagesLost
        exp_alerts:
          - exp_labels: {cluster: hlr, node: a, reason: backlog_full, severity: critical}
            exp_annotations:
              summary: "a has dropped messages: backlog_full."
              runbook: docs/runbook.md#tcapmessageslost

  - name: TcapNodeDown
    interval: 15s
    input_series:
      - series: up{job="tcap", instance="a:9464"}
        values: 1x18 0x32
      - series: up{job="other", instance="x"}
        values: 0x50
    alert_rule_test:
      - {eval_time: 5m, alertname: TcapNodeDown, exp_alerts: []}
      - eval_time: 12m
        alertname: TcapNodeDown
        exp_alerts:
          - exp_labels: {job: tcap, instance: "a:9464", severity: warning}
            exp_annotations:
              summary: "The node at a:9464 is down, or has stalled."
              runbook: docs/runbook.md#tcapnodedown

  - name: TcapNoStandby
    interval: 15s
    input_series:
      - series: tcap_ranges_without_standby{cluster="hlr", node="a"}
        values: 0x16 1x34
    alert_rule_test:
      - {eval_time: 5m, alertname: TcapNoStandby, exp_alerts: []}
      - eval_time: 12m
        alertname: TcapNoStandby
        exp_alerts:
          - exp_labels: {cluster: hlr, severity: warning}
            exp_annotations:
              summary: "A range of hlr has no standby ready."
              runbook: docs/runbook.md#tcapnostandby

  - name: TcapTakeover
    interval: 15s
    input_series:
      - series: tcap_takeovers_total{cluster="hlr", node="a"}
        values: 2x40 3x10
    alert_rule_test:
      - {eval_time: 5m, alertname: TcapTakeover, exp_alerts: []}
      - eval_time: 12m
        alertname: TcapTakeover
        exp_alerts:
          - exp_labels: {cluster: hlr, node: a, severity: warning}
            exp_annotations:
              summary: "a has taken over from a node that failed."
              runbook: docs/runbook.md#tcaptakeover

  - name: TcapReplicationLag
    interval: 15s
    input_series:
      - series: tcap_replication_lag_seconds{cluster="hlr", node="a", range="0"}
        values: 0.2x50
      - series: tcap_replication_lag_seconds{cluster="hlr", node="a", range="1"}
        values: 1x20 6x30
    alert_rule_test:
      - {eval_time: 5m, alertname: TcapReplicationLag, exp_alerts: []}
      - eval_time: 12m
        alertname: TcapReplicationLag
        exp_alerts:
          - exp_labels: {cluster: hlr, node: a, severity: warning}
            exp_annotations:
              summary: "The copies on a are more than 5 s old."
              runbook: docs/runbook.md#tcapreplicationlag

  - name: TcapCommitsSlow
    interval: 15s
    input_series:
      - series: tcap_commit_duration_seconds_bucket{cluster="hlr", node="a", le="0.025"}
        values: 0+100x20 2000+50x30
      - series: tcap_commit_duration_seconds_bucket{cluster="hlr", node="a", le="0.1"}
        values: 0+100x20 2000+100x30
      - series: tcap_commit_duration_seconds_bucket{cluster="hlr", node="a", le="+Inf"}
        values: 0+100x20 2000+100x30
    alert_rule_test:
      - {eval_time: 5m, alertname: TcapCommitsSlow, exp_alerts: []}
      - eval_time: 12m
        alertname: TcapCommitsSlow
        exp_alerts:
          - exp_labels: {cluster: hlr, node: a, severity: warning}
            exp_annotations:
              summary: "More than 1% of the commits of a take over 25 ms."
              runbook: docs/runbook.md#tcapcommitsslow

  - name: TcapEventLoopSlow
    interval: 15s
    input_series:
      - series: tcap_node_loop_delay_seconds_bucket{cluster="hlr", node="a", le="0.25"}
        values: 0+100x40 4099+100x10
      - series: tcap_node_loop_delay_seconds_bucket{cluster="hlr", node="a", le="1.0"}
        values: 0+100x40 4100+100x10
      - series: tcap_node_loop_delay_seconds_bucket{cluster="hlr", node="a", le="+Inf"}
        values: 0+100x40 4100+100x10
    alert_rule_test:
      - {eval_time: 5m, alertname: TcapEventLoopSlow, exp_alerts: []}
      - eval_time: 12m
        alertname: TcapEventLoopSlow
        exp_alerts:
          - exp_labels: {cluster: hlr, node: a, severity: warning}
            exp_annotations:
              summary: "a has paused for more than 250 ms."
              runbook: docs/runbook.md#tcapeventloopslow

  - name: TcapGatewayDown
    interval: 15s
    input_series:
      - series: tcap_gateway_state{cluster="hlr", node="a", gateway="east", state="down"}
        values: 0x20 1x30
      - series: tcap_gateway_state{cluster="hlr", node="b", gateway="east", state="inactive"}
        values: 1x50
    alert_rule_test:
      - {eval_time: 5m, alertname: TcapGatewayDown, exp_alerts: []}
      - eval_time: 12m
        alertname: TcapGatewayDown
        exp_alerts:
          - exp_labels: {cluster: hlr, node: a, gateway: east, state: down, severity: warning}
            exp_annotations:
              summary: "a is not up at gateway east."
              runbook: docs/runbook.md#tcapgatewaydown

  - name: TcapGatewayPathDown
    interval: 15s
    input_series:
      - series: tcap_gateway_paths{cluster="hlr", node="a", gateway="east", state="down"}
        values: 0x20 1x30
    alert_rule_test:
      - {eval_time: 5m, alertname: TcapGatewayPathDown, exp_alerts: []}
      - eval_time: 12m
        alertname: TcapGatewayPathDown
        exp_alerts:
          - exp_labels: {cluster: hlr, node: a, gateway: east, state: down, severity: warning}
            exp_annotations:
              summary: "a has lost an SCTP path to east."
              runbook: docs/runbook.md#tcapgatewaypathdown

  - name: TcapAbortsHigh
    interval: 15s
    input_series:
      - series: tcap_dialogues_begun_total{cluster="hlr", node="a"}
        values: 0+100x50
      - series: tcap_aborts_total{cluster="hlr", node="a", cause="user"}
        values: 0+50x50
      - series: tcap_aborts_total{cluster="hlr", node="a", cause="unrecognized_tid"}
        values: 0+1x20 20+50x30
    alert_rule_test:
      - {eval_time: 5m, alertname: TcapAbortsHigh, exp_alerts: []}
      - eval_time: 12m
        alertname: TcapAbortsHigh
        exp_alerts:
          - exp_labels: {cluster: hlr, severity: warning}
            exp_annotations:
              summary: "More than 5% of the dialogues of hlr end in an abort that no user asked for."
              runbook: docs/runbook.md#tcapabortshigh

  - name: TcapApplicationFailing
    interval: 15s
    input_series:
      - series: tcap_events_total{cluster="hlr", node="a", event="handler_failed"}
        values: 0x40 1x10
      - series: tcap_events_total{cluster="hlr", node="a", event="invoke_timeout"}
        values: 0+1x50
    alert_rule_test:
      - {eval_time: 5m, alertname: TcapApplicationFailing, exp_alerts: []}
      - eval_time: 12m
        alertname: TcapApplicationFailing
        exp_alerts:
          - exp_labels: {cluster: hlr, event: handler_failed, severity: warning}
            exp_annotations:
              summary: "An application of hlr is failing: handler_failed."
              runbook: docs/runbook.md#tcapapplicationfailing
