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
  - {apiGroups: [memlend.dev], resources: [cacheclaims, cachewarmups, cachequotas], verbs: [get, list, watch]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: memlend-edit
  labels:
    app.kubernetes.io/name: memlend
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
  - {apiGroups: [memlend.dev], resources: [cacheclaims, cachewarmups], verbs: [create, update, patch, delete, deletecollection]}
---
# For kubectl memlend top and explain. The operator answers only about resources whose UIDs a caller has read.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: memlend-reports
  namespace: {{ .Release.Namespace }}
  labels: {{- include "memlend.selector" "operator" | nindent 4 }}
rules:
  - {apiGroups: [""], resources: [services/proxy], resourceNames: ["https:memlend-operator:443"], verbs: [create]}
{{- with (.Values.reports | default (dict "groups" (list "system:authenticated"))).groups }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: memlend-reports
  namespace: {{ $.Release.Namespace }}
  labels: {{- include "memlend.selector" "operator" | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: memlend-reports}
subjects:
  {{- range . }}
  - {apiGroup: rbac.authorization.k8s.io, kind: Group, name: {{ quote . }}}
  {{- end }}
{{- end }}
---
# Bind this to those who may see the dashboard, which shows every namespace's claims.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: memlend-dashboard
  namespace: {{ .Release.Namespace }}
  labels: {{- include "memlend.selector" "operator" | nindent 4 }}
rules:
  - {apiGroups: [apps], resources: [deployments], resourceNames: [memlend-operator], verbs: [get]}
  - {apiGroups: [""], resources: [pods], verbs: [get, list]}
  - {apiGroups: [""], resources: [pods/portforward], verbs: [get, create]}
