# Four vLLM replicas load one Hugging Face model from NFS, and share one read of it. docs/models.md is the guide.
# Set the server and path, the model's folder, and the image's version.
apiVersion: v1
kind: PersistentVolume
metadata: {name: models}
spec:
  capacity: {storage: 1Ti}
  accessModes: [ReadOnlyMany]
  nfs: {server: nfs.example.com, path: /exports/models, readOnly: true}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: models}
spec:
  storageClassName: ""
  volumeName: models
  accessModes: [ReadOnlyMany]
  resources: {requests: {storage: 1Ti}}
---
apiVersion: memlend.dev/v1alpha1
kind: CacheClaim
metadata: {name: models}
spec:
  # A little more than the weights. Prefetching needs the default mode and admission.
  size: 18Gi
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: vllm}
spec:
  replicas: 4
  selector:
    matchLabels: {app: vllm}
  template:
    metadata:
      labels: {app: vllm, memlend.dev/claim: models}
    spec:
      securityContext:
        {runAsNonRoot: true, runAsUser: 1000, runAsGroup: 1000, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: vllm
          image: vllm/vllm-openai:latest
          command: [vllm, serve, /models/Qwen2.5-7B-Instruct]
          env:
            - {name: HF_HUB_OFFLINE, value: "1"}
            # The image may know no user 1000.
            - {name: HOME, value: /tmp}
            - {name: USER, value: vllm}
          ports: [{name: http, containerPort: 8000}]
          readinessProbe:
            httpGet: {path: /health, port: http}
          resources: {limits: {nvidia.com/gpu: 1}}
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: models, mountPath: /models, readOnly: true}
            - {name: shm, mountPath: /dev/shm}
      volumes:
        - {name: models, persistentVolumeClaim: {claimName: models}}
        - {name: shm, emptyDir: {medium: Memory}}
