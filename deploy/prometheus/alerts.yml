# Alert rules for any site. After a change, run: promtool test rules alerts.test.yml
groups:
  - name: stoker
    rules:
      - alert: StokerDown
        expr: up{job=~"stoker.*"} == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }}: Stoker does not answer, or refuses the token"
          description: If it has crashed, the outputs stay as they were. Look at the target's error in Prometheus.

      - alert: StokerScansLate
        expr: avg_over_time(stoker_scan_late[5m]) > 0.2  # one stall alone stays below this
        for: 2m
        labels:
          severity: warning
          # live, shadow or emulated, so that Alertmanager can keep trials from waking anyone
          run: &run >-
            {{ range printf "stoker_site_info{job=%q,instance=%q}" $labels.job $labels.instance | query
            }}{{ .Labels.run }}{{ end }}
        annotations:
          summary: "{{ $labels.instance }}: scans are late"
          description: The box stalls or is overloaded. Look at its load, or lengthen `scan`.

      - alert: StokerDeviceDown
        expr: stoker_device_up == 0
        for: 30s
        labels: {severity: critical, run: *run}
        annotations:
          summary: "{{ $labels.instance }}: device {{ $labels.device }} does not answer"
          description: Its outputs cannot be set. Look at its power and its cable.

      - alert: StokerPointBad
        # A lost device is one alert, not one for each of its points.
        expr: stoker_point_good == 0 unless on (job, instance, point) stoker_point_unreachable
        for: 5m
        labels: {severity: warning, run: *run}
        annotations:
          summary: "{{ $labels.instance }}: point {{ $labels.point }} has no good reading"
          description: Control uses its fallback, or lets go of the outputs that need it.

      # These two leave out the alarms that have a rule above.
      - alert: StokerAlarmStanding
        expr: stoker_alarm_standing{severity="critical", alarm!~"device_lost[.].*"}
        for: 1m
        labels: {severity: critical, run: *run}
        annotations: &alarm
          summary: "{{ $labels.instance }}: alarm {{ $labels.alarm }} stands"
          description: The console says why.

      - alert: StokerAlarmStanding
        expr: stoker_alarm_standing{severity="warning", alarm!~"point_bad[.].*|scan_late"}
        for: 15m
        labels: {severity: warning, run: *run}
        annotations: *alarm

      - alert: StokerOverrideLeftOn
        expr: max_over_time(stoker_override_remaining_seconds[3m]) > 0  # the range bridges a restart
        for: 4h
        labels: {severity: warning, run: *run}
        annotations:
          summary: "{{ $labels.instance }}: {{ $labels.point }} has been overridden for more than 4 hours"
          description: Release it, or mend what made it necessary.

      - alert: StokerShortCycling
        expr: round(increase(stoker_output_starts_total[1h])) > 10
        for: 5m
        labels: {severity: warning, run: *run}
        annotations:
          summary: "{{ $labels.instance }}: {{ $labels.point }} has started more than 10 times in an hour"
          description: Widen its differential, or give it `min_on`, `min_off` or `max_starts_per_hour`.
