apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - statefulset.yaml
  - service.yaml
  - disruption-budget.yaml
# The generated name holds a hash of the file, so new settings roll the pods.
configMapGenerator:
  - name: tcap-settings
    files: [cluster.toml]
images:
  - name: tcap-cluster
    newName: registry.example.net/tcap-cluster
    newTag: 0.1.0
