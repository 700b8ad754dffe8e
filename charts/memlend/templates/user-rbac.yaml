# Whoever may view or edit a namespace's workloads may do the same with its claims.
# No role here writes CacheQuotas: as with ResourceQuotas, that is for the cluster's administrators.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: memlend-view
  labels:
    app.kubernetes.io/name: memlend
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - {apiGroups: [memlend.dev], resources: [cacheclaims, cachequotas], verbs: [get, list, watch]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: memlend-edit
  labels:
    app.kubernetes.io/name: memlend
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
  - {apiGroups: [memlend.dev], resources: [cacheclaims], verbs: [create, update, patch, delete, deletecollection]}
