# Prometheus rules for /metrics.
groups:
  - name: negawatt
    rules:
      - alert: NegawattIsDown
        expr: max(up{job="negawatt"}) == 0
        for: 1m
        annotations:
          summary: No web process answers, or PostgreSQL is down.
      - alert: NegawattIsNotScraped
        expr: absent(up{job="negawatt"})
        for: 5m
        annotations:
          summary: Prometheus has no job named negawatt, so it cannot tell when Negawatt is down.
      - alert: NegawattGatewayIsDown
        expr: negawatt_failing_gateways > 0
        for: 1m
        annotations:
          summary: A mail server or a pager gateway is taking no messages.
      - alert: NegawattProcessIsSilent
        expr: negawatt_heartbeat_age_seconds > 90
        for: 1m
        annotations:
          summary: No {{ $labels.process }} has been heard from.
      - alert: NegawattAlertIsLate
        expr: negawatt_oldest_unsent_alert_seconds > 120
        annotations:
          summary: A mail or a page has waited for over two minutes.
      - alert: NegawattValkeyIsDown
        expr: negawatt_valkey_up == 0
        for: 1m
        annotations:
          summary: Valkey is out of reach, so alerts and settlements wait.
