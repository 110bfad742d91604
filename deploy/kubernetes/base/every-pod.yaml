# Merged into each of the three Deployments.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    metadata:
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9090" }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # A server drains for up to 25 seconds.
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: server
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          ports:
            - { name: health, containerPort: 8081 }
            - { name: metrics, containerPort: 9090 }
          # gRPC probes cannot speak TLS, so they use a port that serves health checks alone.
          # They ask after the process: one with a full disk must stay reachable for deletes.
          startupProbe: { grpc: { port: 8081, service: process }, periodSeconds: 2, failureThreshold: 60 }
          readinessProbe: { grpc: { port: 8081, service: process }, periodSeconds: 5, timeoutSeconds: 5 }
          livenessProbe: { grpc: { port: 8081, service: process }, periodSeconds: 20, timeoutSeconds: 15 }
          volumeMounts:
            - { name: secrets, mountPath: /run/secrets/lasrepair, readOnly: true }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - { name: scratch, emptyDir: {} }
