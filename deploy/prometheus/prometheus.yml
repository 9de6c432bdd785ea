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
    # Once Stoker listens for other machines, with --tls-cert:
    # scheme: https
    # tls_config: {ca_file: stoker.pem, server_name: NAME}  # its certificate, and a name in that
    # authorization: {credentials_file: read-token}

# To be told of alerts, run an Alertmanager:
# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["127.0.0.1:9093"]
