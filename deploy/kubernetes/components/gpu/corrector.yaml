apiVersion: apps/v1
kind: Deployment
metadata:
  name: corrector
  namespace: lasrepair
spec:
  template:
    spec:
      tolerations:
        - { key: nvidia.com/gpu, operator: Exists, effect: NoSchedule }
      containers:
        - name: server
          env:
            - { name: LASREPAIR_DEVICE, value: cuda }
            - { name: LASREPAIR_ALLOW_MODEL, value: google-t5/t5-large }
            # One card holds one large model in training.
            - { name: LASREPAIR_MAX_TRAININGS, value: "1" }
            - { name: LASREPAIR_CACHE_MODELS, value: "1" }
            - { name: LASREPAIR_CACHE_BYTES, value: "8000000000" }
            - { name: LASREPAIR_THREADS, value: "4" }
            # Libraries keep compiled kernels under it, and the root file system is read-only.
            - { name: HOME, value: /tmp }
          resources:
            requests: { cpu: "1", memory: 16Gi }
            limits: { cpu: "4", memory: 32Gi, nvidia.com/gpu: 1 }
