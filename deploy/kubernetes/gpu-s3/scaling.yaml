apiVersion: apps/v1
kind: Deployment
metadata:
  name: corrector
  namespace: lasrepair
spec:
  # A new pod takes over an old one's GPU, so an update needs no spare.
  strategy:
    rollingUpdate: { maxSurge: 0, maxUnavailable: 1 }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: corrector
  namespace: lasrepair
spec:
  minReplicas: 1
  maxReplicas: 4
  # Removing a replica starts its training over, so wait long before doing so.
  behavior:
    scaleDown: { stabilizationWindowSeconds: 3600 }
