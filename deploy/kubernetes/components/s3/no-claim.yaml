$patch: delete
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: models
  namespace: lasrepair
