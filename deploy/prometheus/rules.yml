# Alerts on the monitor itself. It raises those on risk, backtests and data by its own rules.
groups:
  - name: tailwatch
    rules:
      - alert: TailwatchDown
        expr: up{job="tailwatch"} == 0 or absent(up{job="tailwatch"})
        for: 2m
        labels: {service: tailwatch, severity: critical}
        annotations:
          summary: The monitor does not answer, so no risk alert can fire.
          description: Read its log, and check that Prometheus has its access token.

      - alert: TailwatchNotReady
        # A standby is never ready, so one ready monitor is enough.
        expr: max by (job) (tailwatch_ready) == 0
        for: 5m
        labels: {service: tailwatch, severity: critical}
        annotations:
          summary: The monitor is running but cannot take input.
          description: Check NATS and its disk.

      - alert: TailwatchStaleData
        # Five days and the wait below outlast a weekend with a holiday on each side. A load of history is old by nature.
        expr: tailwatch_data_age_seconds > 5 * 86400 unless tailwatch_loading == 1
        for: 30m
        labels: {service: tailwatch, severity: critical}
        annotations:
          summary: The last close is {{ $value | humanizeDuration }} old, against a limit of 5 days.
          description: Check the feed, unless the market is on holiday.

      - alert: TailwatchCalibrationFailed
        expr: tailwatch_failed_fits > 0 unless tailwatch_loading == 1
        for: 15m
        labels: {service: tailwatch, severity: warning}
        annotations:
          summary: "{{ $value }} of the fits failed in the calibration in force."
          description: monitor status gives the reasons. The last good fit stays in use, if there is one.

      - alert: TailwatchSinkLag
        expr: tailwatch_sink_lag_records{sink=~"influx|sqlite|nats"} > 0 unless ignoring (sink) tailwatch_loading == 1
        for: 15m
        labels: {service: tailwatch, severity: warning}
        annotations:
          summary: The output {{ $labels.sink }} is {{ $value }} records behind, so what it shows is out of date.
          description: monitor status gives the error. Nothing is lost, and the output catches up by itself.

      - alert: TailwatchAlertsUndelivered
        expr: tailwatch_sink_lag_records{sink!~"influx|sqlite|nats"} > 0 unless ignoring (sink) tailwatch_loading == 1
        for: 5m
        labels: {service: tailwatch, severity: critical}
        annotations:
          summary: The monitor cannot deliver its alerts to {{ $labels.sink }}.
          description: Look at the open alerts on the page. monitor status gives the error.

      - alert: TailwatchWritesRefused
        expr: increase(tailwatch_sink_rejections_total[1h]) > 0
        labels: {service: tailwatch, severity: warning}
        annotations:
          summary: The output {{ $labels.sink }} refused a write, which will not be tried again.
          description: The monitor's log gives the reason. For InfluxDB it is often a retention limit.
