# For Prometheus. The rules in alerts.yml look for this job name.
rule_files:
  - alerts.yml
scrape_configs:
  - job_name: negawatt
    authorization:
      credentials_file: /etc/prometheus/negawatt-metrics-token
    static_configs:
      - targets: ["127.0.0.1:8001", "127.0.0.1:8002"]
