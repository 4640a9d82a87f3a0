apiVersion: 1

providers:
  - name: Airprox
    type: file
    options:
      path: /etc/grafana/dashboards
