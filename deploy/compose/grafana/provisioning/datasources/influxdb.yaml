apiVersion: 1
datasources:
  - name: benchd
    uid: benchd-influxdb
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    user: grafana
    jsonData:
      dbName: benchd
      httpMode: POST
    secureJsonData:
      password: $GRAFANA_INFLUX_PASSWORD
