apiVersion: apps/v1
kind: Deployment
metadata:
  name: coordinator
spec:
  # One pod at a time has the SQLite file. Several coordinators need PostgreSQL.
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: { app.kubernetes.io/component: coordinator }
  template:
    metadata:
      labels: { app.kubernetes.io/component: coordinator }
    spec:
      containers:
        - name: server
          image: lasrepair/coordinator:0.1.0
          ports:
            - { name: grpc, containerPort: 50051 }
          env:
            - { name: LASREPAIR_TLS_CERT, value: /run/secrets/lasrepair/coordinator.crt }
            - { name: LASREPAIR_TLS_KEY, value: /run/secrets/lasrepair/coordinator.key }
            - { name: LASREPAIR_TOKENS_FILE, value: /run/secrets/lasrepair/users.txt }
            - { name: LASREPAIR_INSTRUCTOR_ADDRESS, value: "instructor:50052" }
            - { name: LASREPAIR_CORRECTOR_ADDRESS, value: "corrector:50053" }
            - { name: LASREPAIR_PEER_CA, value: /run/secrets/lasrepair/ca.crt }
            - { name: LASREPAIR_PEER_TOKEN_FILE, value: /run/secrets/lasrepair/coordinator.token }
            - name: LASREPAIR_DATABASE
              valueFrom:
                secretKeyRef: { name: lasrepair, key: database.url, optional: true }
          resources:
            requests: { cpu: 500m, memory: 2Gi }
            limits: { cpu: "2", memory: 6Gi }
          volumeMounts:
            - { name: jobs, mountPath: /data }
      volumes:
        - name: secrets
          secret:
            secretName: lasrepair
            items:
              - { key: coordinator.crt, path: coordinator.crt }
              - { key: coordinator.key, path: coordinator.key }
              - { key: users.txt, path: users.txt }
              - { key: ca.crt, path: ca.crt }
              - { key: coordinator.token, path: coordinator.token }
        - name: jobs
          persistentVolumeClaim: { claimName: jobs }
---
apiVersion: v1
kind: Service
metadata:
  name: coordinator
spec:
  selector: { app.kubernetes.io/component: coordinator }
  ports:
    - { name: grpc, port: 50051, targetPort: grpc }
---
# The job database, with each job's table until it expires.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: jobs
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 20Gi }
