{{- /*
Pages and HTTPS are open to every peer: no selector matches the API server or a pod on its node's
network, and both ports check their callers themselves. All other ports are closed but for metrics.
*/}}
{{- if (.Values.networkPolicy).enabled }}
{{- range $component, $port := dict "agent" "pages" "operator" "https" "node-plugin" "" }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: memlend-{{ $component }}
  namespace: {{ $.Release.Namespace }}
  labels: {{- include "memlend.selector" $component | nindent 4 }}
spec:
  podSelector:
    matchLabels: {{- include "memlend.selector" $component | nindent 6 }}
  {{- if eq $component "node-plugin" }}
  # The one privileged process talks only over Unix sockets, so it may connect to nothing.
  policyTypes: [Ingress, Egress]
  {{- else }}
  policyTypes: [Ingress]
  {{- end }}
  ingress:
    {{- with $port }}
    - ports: [{protocol: TCP, port: {{ . }}}]
    {{- end }}
    - ports: [{protocol: TCP, port: metrics}]
      {{- with $.Values.networkPolicy.metricsFrom }}
      from:
        - podSelector:
            matchLabels: {{- include "memlend.selector" "operator" | nindent 14 }}
        {{- toYaml . | nindent 8 }}
      {{- end }}
{{- end }}
{{- end }}
