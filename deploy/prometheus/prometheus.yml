# One site, with Prometheus on the same box. On loopback, reading needs no token.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: stoker  # the rules and the dashboards find Stoker by a job name that begins like this
    static_configs:
      - targets: ["127.0.0.1:8480"]

# To be told of alerts, run an Alertmanager:
# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["127.0.0.1:9093"]
