apiVersion: 1

datasources:
  - name: Tailwatch InfluxDB
    uid: tailwatch-influxdb
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    jsonData:
      version: InfluxQL
      dbName: tailwatch # mapped to the bucket by influxdb/setup.sh
      httpMode: POST
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: Token $__file{/run/influxdb/token}

  - name: Tailwatch Prometheus
    uid: tailwatch-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    jsonData:
      timeInterval: 15s # the scrape interval, from which Grafana sizes the windows of rates
