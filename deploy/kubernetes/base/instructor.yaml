apiVersion: apps/v1
kind: Deployment
metadata:
  name: instructor
spec:
  selector:
    matchLabels: { app.kubernetes.io/component: instructor }
  template:
    metadata:
      labels: { app.kubernetes.io/component: instructor }
    spec:
      containers:
        - name: server
          image: lasrepair/instructor:0.1.0
          ports:
            - { name: grpc, containerPort: 50052 }
          env:
            - { name: LASREPAIR_TLS_CERT, value: /run/secrets/lasrepair/instructor.crt }
            - { name: LASREPAIR_TLS_KEY, value: /run/secrets/lasrepair/instructor.key }
            - { name: LASREPAIR_TOKENS_FILE, value: /run/secrets/lasrepair/services.txt }
            - name: OPENAI_API_KEY
              valueFrom:
                secretKeyRef: { name: lasrepair, key: openai.key, optional: true }
          resources:
            requests: { cpu: 250m, memory: 256Mi }
            limits: { cpu: "1", memory: 1Gi }
      volumes:
        - name: secrets
          secret:
            secretName: lasrepair
            items:
              - { key: instructor.crt, path: instructor.crt }
              - { key: instructor.key, path: instructor.key }
              - { key: services.txt, path: services.txt }
---
apiVersion: v1
kind: Service
metadata:
  name: instructor
spec:
  selector: { app.kubernetes.io/component: instructor }
  ports:
    - { name: grpc, port: 50052, targetPort: grpc }
