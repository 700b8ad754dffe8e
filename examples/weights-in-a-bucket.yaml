# Replicas load a model from a bucket. It is fetched once, and later pods make next to no request.
# Set the source and region, and put your own image and command in the Deployment. First:
#   kubectl create secret generic bucket-keys --from-literal=AWS_ACCESS_KEY_ID=... --from-literal=AWS_SECRET_ACCESS_KEY=...
apiVersion: memlend.dev/v1alpha1
kind: CacheClaim
metadata: {name: weights}
spec:
  # A little more than the model.
  size: 1Gi
  # After an upload, run: kubectl memlend refresh weights
  metadataTtl: Forever
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: server}
spec:
  replicas: 1
  selector:
    matchLabels: {app: server}
  template:
    metadata:
      labels: {app: server, memlend.dev/claim: weights}
    spec:
      securityContext:
        {runAsNonRoot: true, runAsUser: 1000, runAsGroup: 1000, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: app
          image: busybox:1.37
          command: [sh, -c, "find /model -type f -exec md5sum {} +; trap 'exit 0' TERM; sleep 86400 & wait"]
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: model, mountPath: /model, readOnly: true}]
      volumes:
        - name: model
          csi:
            driver: memlend.dev
            volumeAttributes:
              source: s3://models/llama
              region: us-east-1
              secretName: bucket-keys
