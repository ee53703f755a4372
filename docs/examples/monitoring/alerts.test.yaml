# promtool test rules alerts.test.yaml
rule_files:
  - alerts.yaml

tests:
  - name: a lost link alerts after five minutes, and one that was never up does not
    interval: 1m
    input_series:
      - series: ilp_connector_account_connected{instance="node", account="lost"}
        values: 1 1 0x10
      - series: ilp_connector_account_connected{instance="node", account="idle"}
        values: 0x12
    alert_rule_test:
      - { alertname: LinkDown, eval_time: 6m, exp_alerts: [] }
      - alertname: LinkDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: warning, instance: node, account: lost }
            exp_annotations: { summary: node has lost its link to lost. }

  - name: temporary rejects alert, and final ones do not
    interval: 1m
    input_series:
      - series: ilp_connector_outgoing_ilp_packets{instance="node", account="dry", result="fulfilled"}
        values: 0+180x20
      - series: ilp_connector_outgoing_ilp_packets{instance="node", account="dry", result="rejected", code="T04"}
        values: 0+60x20
      - series: ilp_connector_outgoing_ilp_packets{instance="node", account="probed", result="rejected", code="F99"}
        values: 0+60x20
    alert_rule_test:
      - alertname: PeerRejectingPackets
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, instance: node, account: dry }
            exp_annotations: { summary: dry answers 25% of packets with a T or R code. }
