apiVersion: 1

providers:
  - name: tailwatch
    folder: Tailwatch
    type: file
    updateIntervalSeconds: 60
    options:
      path: /etc/grafana/dashboards
