apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../base
images:
  - { name: lasrepair/corrector, newName: lasrepair/corrector-cuda }
patches:
  - path: corrector.yaml
