# promtool test rules alerts.test.yml
# In each case, what must fire stands beside what must not.
rule_files: [alerts.yml]
evaluation_interval: 30s

tests:
  - name: a supervisor that stays down fires, but not a restart or another job
    interval: 30s
    input_series:
      - {series: 'up{job="stoker-north",instance="a"}', values: 1 0x10}
      - {series: 'up{job="stoker",instance="restarts"}', values: 1 1 0 0 1x7}
      - {series: 'up{job="node",instance="a"}', values: 0x11}
    alert_rule_test:
      - {alertname: StokerDown, eval_time: 1m, exp_alerts: []}
      - alertname: StokerDown
        eval_time: 90s
        exp_alerts:
          - exp_labels: {job: stoker-north, instance: a, severity: critical}
            exp_annotations:
              summary: "a: Stoker does not answer, or refuses the token"
              description: If it has crashed, the outputs stay as they were. Look at the target's error in Prometheus.

  - name: repeated stalls fire, but not a single one
    interval: 15s
    input_series:
      - {series: 'stoker_site_info{job="stoker",instance="a",run="live"}', values: 1x40}
      - {series: 'stoker_scan_late{job="stoker",instance="a"}', values: 0x19 1 1 0 0 1 1 0 0 1 1 0 0 1 1 0 0 1 1 0 0 1}
      - {series: 'stoker_scan_late{job="stoker",instance="once"}', values: 0x23 1 1 0x15}
    alert_rule_test:
      - {alertname: StokerScansLate, eval_time: 6m, exp_alerts: []}
      - alertname: StokerScansLate
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: stoker, instance: a, severity: warning, run: live}
            exp_annotations:
              summary: "a: scans are late"
              description: The box stalls or is overloaded. Look at its load, or lengthen `scan`.

  - name: a lost device is one alert, and does not hide a bad point on another
    interval: 1m
    input_series:
      - {series: 'stoker_site_info{job="stoker",instance="a",run="shadow"}', values: 1x30}
      - {series: 'stoker_device_up{job="stoker",instance="a",device="boiler"}', values: 1 0x20 1x9}
      - {series: 'stoker_device_up{job="stoker",instance="a",device="panel"}', values: 1x30}
      - {series: 'stoker_point_good{job="stoker",instance="a",point="supply"}', values: 1 0x20 1x9}
      - {series: 'stoker_point_unreachable{job="stoker",instance="a",point="supply",device="boiler"}', values: _ 1x20 stale}
      - {series: 'stoker_point_good{job="stoker",instance="a",point="room"}', values: 1 0x20 1x9}
      - {series: 'stoker_point_good{job="stoker",instance="a",point="blinks"}', values: 1x17 0 0 0 1x9}
      - series: 'stoker_alarm_standing{job="stoker",instance="a",alarm="device_lost.boiler",severity="critical"}'
        values: _ 1x20 stale
      - series: 'stoker_alarm_standing{job="stoker",instance="a",alarm="point_bad.room",severity="warning"}'
        values: _ 1x20 stale
    alert_rule_test:
      - {alertname: StokerDeviceDown, eval_time: 1m, exp_alerts: []}
      - alertname: StokerDeviceDown
        eval_time: 90s
        exp_alerts:
          - exp_labels: {job: stoker, instance: a, device: boiler, severity: critical, run: shadow}
            exp_annotations:
              summary: "a: device boiler does not answer"
              description: Its outputs cannot be set. Look at its power and its cable.
      - {alertname: StokerPointBad, eval_time: 5m, exp_alerts: []}
      - alertname: StokerPointBad
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: stoker, instance: a, point: room, severity: warning, run: shadow}
            exp_annotations:
              summary: "a: point room has no good reading"
              description: Control uses its fallback, or lets go of the outputs that need it.
      - {alertname: StokerAlarmStanding, eval_time: 20m, exp_alerts: []}
      - {alertname: StokerDeviceDown, eval_time: 23m, exp_alerts: []}
      - {alertname: StokerPointBad, eval_time: 23m, exp_alerts: []}

  - name: a critical alarm fires soon, a warning later, and an info never
    interval: 1m
    input_series:
      - {series: 'stoker_site_info{job="stoker",instance="a",run="live"}', values: 1x20}
      - {series: 'stoker_alarm_standing{job="stoker",instance="a",alarm="cold",severity="critical"}', values: 1x5 stale}
      - {series: 'stoker_alarm_standing{job="stoker",instance="a",alarm="filter",severity="warning"}', values: 1x20}
      - {series: 'stoker_alarm_standing{job="stoker",instance="a",alarm="full",severity="info"}', values: 1x20}
    alert_rule_test:
      - {alertname: StokerAlarmStanding, eval_time: 30s, exp_alerts: []}
      - alertname: StokerAlarmStanding
        eval_time: 2m
        exp_alerts:
          - exp_labels: {job: stoker, instance: a, alarm: cold, severity: critical, run: live}
            exp_annotations: {summary: "a: alarm cold stands", description: The console says why.}
      - alertname: StokerAlarmStanding
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: stoker, instance: a, alarm: filter, severity: warning, run: live}
            exp_annotations: {summary: "a: alarm filter stands", description: The console says why.}

  - name: a long override fires, also across a restart, but not one of an hour
    interval: 1m
    input_series:
      - {series: 'stoker_site_info{job="stoker",instance="a",run="live"}', values: 1x250}
      - series: 'stoker_override_remaining_seconds{job="stoker",instance="a",point="pump"}'
        values: 86400-60x100 stale 80280-60x150
      - {series: 'stoker_override_remaining_seconds{job="stoker",instance="a",point="fan"}', values: _x180 3600-60x59 stale}
    alert_rule_test:
      - {alertname: StokerOverrideLeftOn, eval_time: 3h59m, exp_alerts: []}
      - alertname: StokerOverrideLeftOn
        eval_time: 4h1m
        exp_alerts:
          - exp_labels: {job: stoker, instance: a, point: pump, severity: warning, run: live}
            exp_annotations:
              summary: "a: pump has been overridden for more than 4 hours"
              description: Release it, or mend what made it necessary.

  - name: twelve starts an hour fire, but not six, nor a count that begins again
    interval: 5m
    input_series:
      - {series: 'stoker_site_info{job="stoker",instance="a",run="live"}', values: 1x18}
      - {series: 'stoker_output_starts_total{job="stoker",instance="a",point="compressor"}', values: 0+1x18}
      - {series: 'stoker_output_starts_total{job="stoker",instance="a",point="burner"}', values: 0+0.5x18}
      - {series: 'stoker_output_starts_total{job="stoker",instance="a",point="pump"}', values: 900x8 0 1x8}
    alert_rule_test:
      - {alertname: StokerShortCycling, eval_time: 30m, exp_alerts: []}
      - alertname: StokerShortCycling
        eval_time: 80m
        exp_alerts:
          - exp_labels: {job: stoker, instance: a, point: compressor, severity: warning, run: live}
            exp_annotations:
              summary: "a: compressor has started more than 10 times in an hour"
              description: Widen its differential, or give it `min_on`, `min_off` or `max_starts_per_hour`.
