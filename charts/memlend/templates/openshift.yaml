{{- /* OpenShift admits a pod only under a security context constraint that its service account may use. */}}
{{- $enabled := (.Values.openShift).enabled }}
{{- if kindIs "invalid" $enabled | ternary (.Capabilities.APIVersions.Has "security.openshift.io/v1") $enabled }}
{{- /* No narrower built-in one allows the agent both a hostPath and a seccomp profile. */}}
{{- range $component, $constraint := dict "operator" "nonroot-v2" "agent" "privileged" "node-plugin" "privileged" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: memlend-{{ $component }}-scc
  namespace: {{ $.Release.Namespace }}
  labels: {{- include "memlend.selector" $component | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: "system:openshift:scc:{{ $constraint }}"}
subjects:
  - {kind: ServiceAccount, name: memlend-{{ $component }}, namespace: {{ quote $.Release.Namespace }}}
{{- end }}
{{- end }}
