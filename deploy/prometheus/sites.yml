# For fleet.yml. `instance` names a site in alerts and dashboards: use letters, digits, - and _.
- targets: ["127.0.0.1:8480"]
  labels: {instance: school}
- targets: ["127.0.0.1:8481"]
  labels: {instance: library}
