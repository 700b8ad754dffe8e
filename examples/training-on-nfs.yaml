# A training Job reads a data set on NFS in every epoch. The cache is filled once, and all workers share it.
# Set the server and path, and put your own image and command in the Job.
apiVersion: v1
kind: PersistentVolume
metadata: {name: datasets}
spec:
  capacity: {storage: 1Ti}
  accessModes: [ReadOnlyMany]
  nfs: {server: nfs.example.com, path: /exports/datasets, readOnly: true}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: datasets}
spec:
  storageClassName: ""
  volumeName: datasets
  accessModes: [ReadOnlyMany]
  resources: {requests: {storage: 1Ti}}
---
apiVersion: memlend.dev/v1alpha1
kind: CacheClaim
metadata: {name: datasets}
spec:
  # A little more than the files that an epoch reads.
  size: 1Gi
---
apiVersion: memlend.dev/v1alpha1
kind: CacheWarmup
metadata: {name: train}
spec:
  claim: datasets
  pvc: datasets
  paths: [train]
  rate: 200Mi
  runAsUser: 1000
  runAsGroup: 1000
---
apiVersion: batch/v1
kind: Job
metadata: {name: training}
spec:
  # Start it once the cache is warm:
  #   kubectl wait cachewarmup/train --for=condition=Ready --timeout=1h
  #   kubectl patch job training -p '{"spec": {"suspend": false}}'
  suspend: true
  completions: 2
  parallelism: 2
  template:
    metadata:
      labels: {memlend.dev/claim: datasets}
    spec:
      restartPolicy: Never
      securityContext:
        {runAsNonRoot: true, runAsUser: 1000, runAsGroup: 1000, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: trainer
          image: busybox:1.37
          command: [sh, -c, "for epoch in 1 2 3; do find /data/train -type f -exec cat {} + | wc -c; done"]
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: data, mountPath: /data, readOnly: true}]
      volumes:
        - {name: data, persistentVolumeClaim: {claimName: datasets}}
