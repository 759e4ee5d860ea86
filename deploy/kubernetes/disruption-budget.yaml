# One pod at a time, so that there is always a standby to hand over to.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tcap
  labels:
    app.kubernetes.io/name: tcap-cluster
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: tcap-cluster
