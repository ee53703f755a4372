apiVersion: 1
providers:
  - name: Switchyard
    type: file
    options:
      path: /etc/grafana/dashboards
