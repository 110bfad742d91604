# Only the coordinator may call the other two services. Their metrics stay open to a scraper.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: behind-the-coordinator
spec:
  podSelector:
    matchExpressions:
      - { key: app.kubernetes.io/component, operator: In, values: [instructor, corrector] }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/component: coordinator }
      ports: [{ port: grpc }]
    - ports: [{ port: metrics }]
