# Both receivers are empty, so alerts show on Alertmanager's page and reach nobody. docs/deploy.md shows how to fill them.
route:
  receiver: chat
  # All that one close raises goes out as one message for each severity.
  group_by: [service, severity]
  group_wait: 30s
  group_interval: 5m
  repeat_interval: 24h
  routes:
    - matchers: ['severity="critical"']
      receiver: on-call

receivers:
  - name: chat
  - name: on-call

inhibit_rules:
  # The monitor's own alert says the same as Prometheus's.
  - source_matchers: ['alertname="no_data"']
    target_matchers: ['alertname="TailwatchStaleData"']
    equal: [service]
