# Headless: it gives each pod a name in DNS, for Prometheus. Nodes dial out to the gateways.
apiVersion: v1
kind: Service
metadata:
  name: tcap
  labels:
    app.kubernetes.io/name: tcap-cluster
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: tcap-cluster
  ports:
    - name: http
      port: 9464
      targetPort: http
