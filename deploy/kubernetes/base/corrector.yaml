apiVersion: apps/v1
kind: Deployment
metadata:
  name: corrector
spec:
  # One pod at a time has the model store's volume. For more replicas, see ../s3.
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: { app.kubernetes.io/component: corrector }
  template:
    metadata:
      labels: { app.kubernetes.io/component: corrector }
    spec:
      containers:
        - name: server
          image: lasrepair/corrector:0.1.0
          ports:
            - { name: grpc, containerPort: 50053 }
          env:
            - { name: LASREPAIR_TLS_CERT, value: /run/secrets/lasrepair/corrector.crt }
            - { name: LASREPAIR_TLS_KEY, value: /run/secrets/lasrepair/corrector.key }
            - { name: LASREPAIR_TOKENS_FILE, value: /run/secrets/lasrepair/services.txt }
            # Equal to the CPU limit, which the process cannot see for itself.
            - { name: LASREPAIR_THREADS, value: "2" }
          resources:
            requests: { cpu: "1", memory: 2Gi }
            limits: { cpu: "2", memory: 6Gi }
          volumeMounts:
            - { name: models, mountPath: /data }
      volumes:
        - name: secrets
          secret:
            secretName: lasrepair
            items:
              - { key: corrector.crt, path: corrector.crt }
              - { key: corrector.key, path: corrector.key }
              - { key: services.txt, path: services.txt }
        - name: models
          persistentVolumeClaim: { claimName: models }
---
apiVersion: v1
kind: Service
metadata:
  name: corrector
spec:
  # Headless: the name resolves to every replica, and the coordinator calls them in turn.
  clusterIP: None
  selector: { app.kubernetes.io/component: corrector }
  ports:
    - { name: grpc, port: 50053, targetPort: grpc }
---
# The model store.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: models
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 50Gi }
