# Gives each corrector a GPU.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
images:
  - { name: lasrepair/corrector, newName: lasrepair/corrector-cuda }
patches:
  - path: corrector.yaml
