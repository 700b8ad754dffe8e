{{ include "memlend.serviceAccount" (list . "operator") }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: memlend-operator
  labels: {{- include "memlend.selector" "operator" | nindent 4 }}
rules:
  - {apiGroups: [memlend.dev], resources: [cacheclaims, cachequotas], verbs: [get, list, watch]}
  - {apiGroups: [memlend.dev], resources: [cacheclaims/status, cachequotas/status], verbs: [update]}
  - {apiGroups: [memlend.dev], resources: [memorydonors], verbs: [get, list, watch, create, patch]}
  # Agents, the pods that name a claim, and their zones.
  - {apiGroups: [""], resources: [nodes, pods], verbs: [get, list, watch]}
  # Those that have the claim's label, which belongs on their pods.
  - {apiGroups: [apps], resources: [deployments, statefulsets, daemonsets], verbs: [list, watch]}
  - {apiGroups: [batch], resources: [jobs, cronjobs], verbs: [list, watch]}
  # The volumes behind a sidecar's token.
  - {apiGroups: [""], resources: [persistentvolumeclaims, persistentvolumes], verbs: [get]}
  # What a sidecar must fit in.
  - {apiGroups: [""], resources: [limitranges, resourcequotas], verbs: [list, watch]}
  - {apiGroups: [""], resources: [events], verbs: [create]}
  - {apiGroups: [authentication.k8s.io], resources: [tokenreviews], verbs: [create]}
  - apiGroups: [admissionregistration.k8s.io]
    resources: [mutatingwebhookconfigurations]
    resourceNames: [memlend-operator]
    verbs: [get, patch]
---
{{ include "memlend.binding" (list . "operator" "ClusterRole") }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: memlend-operator
  namespace: {{ .Release.Namespace }}
  labels: {{- include "memlend.selector" "operator" | nindent 4 }}
rules:
  -  {apiGroups: [""], resources: [services], resourceNames: [memlend-operator], verbs: [get]}
  # RBAC cannot limit create to one name.
  - {apiGroups: [""], resources: [secrets], verbs: [create]}
  - {apiGroups: [""], resources: [secrets], resourceNames: [memlend-operator], verbs: [get, update]}
  - {apiGroups: [coordination.k8s.io], resources: [leases], verbs: [create]}
  - {apiGroups: [coordination.k8s.io], resources: [leases], resourceNames: [memlend-operator], verbs: [get, update, patch]}
---
{{ include "memlend.binding" (list . "operator" "Role") }}
