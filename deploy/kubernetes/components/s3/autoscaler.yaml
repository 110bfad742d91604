apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: corrector
  namespace: lasrepair
  labels: { app.kubernetes.io/name: lasrepair }
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: corrector }
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 70 }
