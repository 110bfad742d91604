# Keeps models in a bucket, so that correctors can scale.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - autoscaler.yaml
patches:
  - path: corrector.yaml
  - path: no-claim.yaml
