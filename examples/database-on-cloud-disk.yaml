# PostgreSQL on a disk of the default StorageClass, with more hot data than its pod has memory.
# First: kubectl create secret generic postgres --from-literal=password=YOUR-PASSWORD
apiVersion: memlend.dev/v1alpha1
kind: CacheClaim
metadata: {name: postgres}
spec:
  size: 1Gi
  # Kept when memory is short, so that query times stay level.
  minSize: 256Mi
  # One pod reads the disk, so no page needs to be both in its sidecar and on an agent.
  mode: Exclusive
  # Only that pod writes the files, so their pages can outlast its writes.
  singleWriter: true
---
apiVersion: v1
kind: Service
metadata: {name: postgres}
spec:
  clusterIP: None
  selector: {app: postgres}
  ports: [{name: sql, port: 5432}]
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: postgres}
spec:
  serviceName: postgres
  selector:
    matchLabels: {app: postgres}
  template:
    metadata:
      labels: {app: postgres, memlend.dev/claim: postgres}
    spec:
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        runAsGroup: 999
        fsGroup: 999
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: postgres
          image: postgres:17
          env:
            - {name: PGDATA, value: /var/lib/postgresql/data/pgdata}
            - {name: POSTGRES_PASSWORD, valueFrom: {secretKeyRef: {name: postgres, key: password}}}
          ports: [{name: sql, containerPort: 5432}]
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 512Mi}
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: data, mountPath: /var/lib/postgresql/data}]
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 20Gi}}
