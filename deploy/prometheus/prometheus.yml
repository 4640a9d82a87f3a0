global:
  # A conflict gives two minutes' warning, so the usual minute would use up half of it.
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: airprox
    static_configs:
      - targets: ["monitor:8470"]
