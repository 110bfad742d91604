apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: lasrepair
labels:
  - pairs: { app.kubernetes.io/name: lasrepair }
    includeTemplates: true
resources:
  - instructor.yaml
  - corrector.yaml
  - coordinator.yaml
  - network-policy.yaml
patches:
  - path: every-pod.yaml
    target: { kind: Deployment }
