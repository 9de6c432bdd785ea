apiVersion: 1
datasources:
  - name: Stoker
    uid: stoker-prometheus
    type: prometheus
    access: proxy
    url: $PROMETHEUS_URL  # from Grafana's environment, such as http://127.0.0.1:9090
    jsonData: {timeInterval: 15s}  # the scrape interval
