apiVersion: 1
providers:
  - name: benchd
    type: file
    folder: benchd
    updateIntervalSeconds: 30
    options:
      path: /etc/grafana/dashboards
