groups:
  - name: switchyard
    rules:
      - alert: ConnectorDown
        expr: up{job="switchyard"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} cannot be scraped. It is down, or it refuses the key.'

      - alert: StoreFailing
        expr: ilp_connector_store_failing == 1
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} cannot write to its store. Check the disk and the log.'

      - alert: BooksOutOfBalance
        expr: ilp_connector_ledger_imbalance != 0
        labels: { severity: critical }
        annotations:
          summary: 'The {{ $labels.asset }} books of {{ $labels.instance }} do not sum to zero. See GET /ledger.'

      - alert: SettlementUnresolved
        expr: ilp_connector_settlements_unresolved > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has a settlement whose outcome is unknown. See GET /settlements.'

      # Only links that were up lately, so that an account that seldom connects does not alert for ever.
      - alert: LinkDown
        expr: ilp_connector_account_connected == 0 and max_over_time(ilp_connector_account_connected[1d]) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has lost its link to {{ $labels.account }}.'

      # Not F codes: STREAM provokes those on purpose, to probe a path.
      - alert: PeerRejectingPackets
        expr: |
          sum by (instance, account) (rate(ilp_connector_outgoing_ilp_packets{code=~"[TR].."}[5m]))
            / sum by (instance, account) (rate(ilp_connector_outgoing_ilp_packets[5m])) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.account }} answers {{ $value | humanizePercentage }} of packets with a T or R code.'

      - alert: PeerSlow
        expr: |
          histogram_quantile(0.99,
            sum by (instance, account, le) (rate(ilp_connector_outgoing_ilp_packet_duration_seconds_bucket[5m]))) > 2
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.account }} takes over 2 s to answer more than 1% of packets.'

      - alert: AccountRateLimited
        expr: rate(ilp_connector_rate_limited_ilp_packets[5m]) > 0
        for: 15m
        labels: { severity: info }
        annotations:
          summary: '{{ $labels.account }} keeps sending more than its rateLimit allows.'
