# An emulated plant, its supervisor, Prometheus and Grafana. See docs/guides/edge-box.md for the three secrets.
name: stoker

x-confined: &confined
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  stoker:
    <<: *confined
    image: stoker:0.1.0
    build: {context: ../.., dockerfile: deploy/container/Dockerfile}
    pull_policy: build
    command: [run, solar-air, --loopback, --state-dir, /var/lib/stoker, --listen, "0.0.0.0:8480", --allow-host, stoker]
    environment:
      STOKER_TOKEN: ${STOKER_TOKEN:?put it in .env}
      STOKER_READ_TOKEN: ${STOKER_READ_TOKEN:?put it in .env}
    ports: ["127.0.0.1:8480:8480"]
    volumes: ["state:/var/lib/stoker"]
    read_only: true
    tmpfs: [/tmp]
    stop_grace_period: 10m  # longer than the site's `run_on`

  emulator:
    <<: *confined
    image: stoker:0.1.0
    pull_policy: never
    command: [emulate, solar-air, --loopback, --start, now]
    network_mode: service:stoker  # they share one 127.0.0.1, so no field bus port is open to anything else
    depends_on:
      stoker: {condition: service_started, restart: true}
    healthcheck: {disable: true}
    read_only: true
    tmpfs: [/tmp]

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    secrets: [read-token]
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus

  grafana:
    <<: *confined
    image: grafana/grafana:12.1.1
    environment:
      PROMETHEUS_URL: http://prometheus:9090
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?put it in .env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/stoker/plant.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_SECURITY_DISABLE_GRAVATAR: "true"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ../grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ../grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ../grafana/dashboards:/etc/grafana/stoker:ro
      - grafana:/var/lib/grafana

secrets:
  read-token: {environment: STOKER_READ_TOKEN}

volumes:
  state:
  prometheus:
  grafana:
