apiVersion: 1
providers:
  - name: tcap-cluster
    type: file
    options:
      path: /dashboards
