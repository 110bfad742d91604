apiVersion: apps/v1
kind: Deployment
metadata:
  name: corrector
  namespace: lasrepair
spec:
  # The autoscaler sets it.
  replicas: null
  strategy: { type: RollingUpdate }
  template:
    spec:
      containers:
        - name: server
          # The AWS_* variables.
          envFrom:
            - secretRef: { name: lasrepair-s3 }
          env:
            # Named here so that without it a pod does not start, rather than keep models to itself.
            - name: LASREPAIR_STORE
              valueFrom:
                secretKeyRef: { name: lasrepair-s3, key: LASREPAIR_STORE }
      volumes:
        - { name: models, persistentVolumeClaim: null, emptyDir: {} }
