# Four identical pods. With `active = 3` in cluster.toml they settle into three and a standby.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tcap
  labels: &labels
    app.kubernetes.io/name: tcap-cluster
spec:
  replicas: 4
  serviceName: tcap
  podManagementPolicy: Parallel
  minReadySeconds: 5
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: *labels
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: node
          image: tcap-cluster
          args: [run, --name, $(POD_NAME), --http, "[$(POD_IP)]:9464"]
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
            - name: POD_IP
              valueFrom:
                fieldRef:
                  fieldPath: status.podIP
          envFrom:
            - secretRef:
                name: tcap-store
          ports:
            - name: http
              containerPort: 9464
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 1
            failureThreshold: 60
          # A gateway goes on feeding a frozen node, which cannot act on SIGTERM: kill it soon.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 1
            failureThreshold: 3
            terminationGracePeriodSeconds: 1
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
          # No CPU limit: a throttled node can miss its lease.
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: settings, mountPath: /etc/tcap-cluster, readOnly: true}
            - {name: traces, mountPath: /var/lib/tcap-cluster}
      volumes:
        - name: settings
          configMap:
            name: tcap-settings
        - name: traces
          emptyDir:
            sizeLimit: 512Mi
