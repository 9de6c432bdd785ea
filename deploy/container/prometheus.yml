# For compose.yaml.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: stoker
    authorization:
      credentials_file: /run/secrets/read-token
    static_configs:
      - targets: ["stoker:8480"]
        labels: {instance: solar-air}
